"""operator-log.tsv: a session's commands, refusals and warnings, as a table to read later."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from rtbci.controls import Command
from rtbci.events import Event, Refused
from rtbci.live.stream import SlowListener
from rtbci.messages import Note
from rtbci.recording.tables import append_row


def log_entry(event: Note | Command | Refused) -> tuple[str, str]:
    """Return the sort of thing that happened, in one word, and its text."""
    if isinstance(event, Refused):
        return "refused", event.reason
    return (event.level if isinstance(event, Note) else event.action), event.text


class OperatorLog(SlowListener):
    wanted = (Note, Command, Refused)

    def __init__(self, session_folder: Path) -> None:
        self._path = session_folder / "operator-log.tsv"
        super().__init__("operator-log")

    def handle(self, event: Event) -> None:
        assert isinstance(event, Note | Command | Refused)
        what, text = log_entry(event)
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        with suppress(OSError):  # the journals report a failing disk
            append_row(self._path, {"time": when, "what": what, "text": text})
