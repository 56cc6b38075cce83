"""The console's log, which also knows the warnings whose cause has gone."""

import time
from collections import deque
from collections.abc import Collection

from rtbci import events
from rtbci.controls import Command
from rtbci.messages import Json, Note
from rtbci.results.overview import Result
from rtbci.watch.log import about_columns

MOST_LINES = 500

# Each run judges these anew.
_OF_ONE_RUN = ("feedback", "artefacts", "cleaning")


class Log:
    """Warnings, news, notes and obeyed commands. A line is a banner while it `is_pressing`."""

    def __init__(self) -> None:
        self.lines: deque[Json] = deque(maxlen=MOST_LINES)
        self._causes: dict[int, set[str]] = {}  # that each pressing warning still has, by number
        self._state = events.State("waiting")
        self._now = 0.0

    def take(self, update: events.Event, now: float, is_of_parameter: bool) -> None:
        self._now = now
        match update:
            case events.Opened():
                for line in update.log:
                    self._append(line.clock, line.what, line.text)
            case events.State():
                self._state = update
            case Note(moment, text, "warning", about):
                self._warn(moment, "warning", text, about)
            case Note():
                self._write(update.time, "news", update.text)
                self._clear(update.about)
            case events.Told(text, is_warning):
                self._write(now, "warning" if is_warning else "told", text)
            case events.Refused(command, reason) if is_of_parameter:  # it shows beside its field
                self._write(command.time, "refused", reason)
            case events.Refused(command, reason):
                self._warn(command.time, "warning", reason, ("refusal",))
            case Command():
                self._write(update.time, *self._state.words_for(update))
                self._clear(("refusal",))
            case events.BadChannels(columns):
                self._clear(about_columns(columns))
            case events.Started():
                self._clear(("start", "preflight"))
            case Result():
                self._clear(_OF_ONE_RUN)
            case events.Closed():
                self._clear({cause for causes in self._causes.values() for cause in causes})

    def _warn(self, moment: float, kind: str, text: str, about: Collection[str]) -> None:
        line = self._write(moment, kind, text)
        line["is_pressing"] = True
        if about:
            self._causes[line["number"]] = set(about)

    def _clear(self, gone: Collection[str]) -> None:
        for line in self.lines:
            if causes := self._causes.get(line["number"]):
                causes.difference_update(gone)
                line["is_pressing"] = bool(causes)

    def _write(self, moment: float, kind: str, text: str) -> Json:
        return self._append(time.time() - (self._now - moment), kind, text)

    def _append(self, clock: float, kind: str, text: str) -> Json:
        number = self.lines[-1]["number"] + 1 if self.lines else 1
        self._causes.pop(number - MOST_LINES, None)
        line = {"number": number, "clock": clock, "kind": kind, "text": text, "is_pressing": False}
        self.lines.append(line)
        return line
