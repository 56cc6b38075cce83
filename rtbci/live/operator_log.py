"""operator-log.tsv: a session's commands, refusals and warnings, as a table to read later."""

import csv
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from rtbci.controls import Command
from rtbci.events import Event, LogLine, Refused, State
from rtbci.live.stream import SlowListener
from rtbci.messages import Note
from rtbci.recording.tables import append_row

_NAME = "operator-log.tsv"
_GO_ON = "go on after the pause"


def log_entry(event: Note | Command | Refused, state: State) -> tuple[str, str]:
    """Return the sort of thing that happened in `state`, and its text."""
    if isinstance(event, Refused):
        return "refused", event.reason
    return (event.level, event.text) if isinstance(event, Note) else state.words_for(event)


def read_log(session_folder: Path) -> tuple[LogLine, ...]:
    """Return the rows so far. A log that someone has spoilt must not hold up the session."""
    lines, path = [], session_folder / _NAME
    with suppress(OSError, csv.Error), path.open(encoding="utf-8-sig", errors="replace") as file:
        for row in csv.DictReader(file, delimiter="\t", restval=""):
            with suppress(KeyError, ValueError):
                text = "" if row["text"] == "n/a" else row["text"].removeprefix("'")
                what, text = ("go on", "") if text == _GO_ON else (row["what"], text)
                lines.append(LogLine(datetime.fromisoformat(row["time"]).timestamp(), what, text))
    return tuple(lines)


class OperatorLog(SlowListener):
    wanted = (Note, Command, Refused, State)

    def __init__(self, session_folder: Path) -> None:
        self._path = session_folder / _NAME
        self._state = State("waiting")
        super().__init__("operator-log")

    def handle(self, event: Event) -> None:
        if isinstance(event, State):
            self._state = event
            return
        assert isinstance(event, Note | Command | Refused)
        what, text = log_entry(event, self._state)
        if isinstance(event, Command):  # the column holds the control's own name
            text = _GO_ON if what == "go on" else text
            what = event.action
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        with suppress(OSError):  # the journals report a failing disk
            append_row(self._path, {"time": when, "what": what, "text": text})
