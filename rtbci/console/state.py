"""Everything that the page shows, kept within bounds, so that a reload loses nothing."""

import time
from collections import deque
from collections.abc import Callable
from typing import Literal

import msgspec

from rtbci import events
from rtbci.console.electrodes import Electrodes
from rtbci.console.history import History
from rtbci.console.results import describe
from rtbci.console.rules import RuleState
from rtbci.console.run_state import RunState
from rtbci.console.screen_preview import ScreenPreview
from rtbci.console.wire import Batch
from rtbci.controls import Command
from rtbci.messages import Json, Note, Phase
from rtbci.results.overview import Result

View = Literal["eeg", "signals", "results"]

MOST_LOG_LINES = 500
MOST_RESULTS = 200
SECONDS_OF_SILENCE = 2.0  # after which the EEG, or the session, counts as stopped


class ConsoleState:
    def __init__(self) -> None:
        self._now = 0.0  # the session's clock, as of its newest batch
        self._heard = time.monotonic()
        self._run_state = RunState()
        self._rules = RuleState()
        self._live: _Live | None = None
        self._log: deque[Json] = deque(maxlen=MOST_LOG_LINES)
        self._results: deque[Json] = deque(maxlen=MOST_RESULTS)
        self._cache: dict[str, tuple[float, bytes]] = {}
        self._faults: dict[str, str] = {}

    def take(self, batch: Batch) -> None:
        self._now, self._heard = batch.time, time.monotonic()
        for update in batch.updates:
            self._take(update)
        self._run_state.advance(self._now)
        if self._live:
            self._live.preview.advance(self._now)

    def parts(self, view: View) -> dict[str, bytes]:
        """Return the JSON of each part that a page needs. Costly ones are renewed less often."""
        makers: dict[str, tuple[float, Callable[[], object]]] = {
            "course": (0, lambda: self._run_state.describe(self._now)),
            "alarms": (0, lambda: [*self._alarms(), *self._faults.values()]),
            "log": (0, lambda: list(self._log)),
            "results": (0, lambda: list(self._results)),
            "parameters": (0, self._rules.parameters),
            "decisions": (0, self._rules.decisions),
        }
        if live := self._live:
            is_calm = not self._run_state.is_in_run
            makers = {"session": (60, live.describe), **makers}
            makers["screen"] = (0, live.preview.shapes)
            makers["scanner"] = (0, lambda: live.describe_scanner(is_in_run=not is_calm))
            makers["channels"] = (1 if is_calm else 3, live.electrodes.quality)
            if view == "eeg":
                makers["traces"] = (0.2 if is_calm else 1, live.electrodes.traces)
                makers["spectra"] = (1, live.electrodes.spectra)
            if view == "signals":
                makers["signals"] = (1, live.history.describe)
        return {name: self._part(name, *maker) for name, maker in makers.items()}

    def _part(self, name: str, lifetime: float, make: Callable[[], object]) -> bytes:
        if name not in self._cache or self._cache[name][0] <= time.monotonic():
            try:
                part = msgspec.json.encode(make())
                self._faults.pop(name, None)
            except Exception as error:  # one broken panel must not take the controls with it
                part = b"null"
                self._faults[name] = f"The {name} panel is out of date: {error!r}."
            self._cache[name] = time.monotonic() + lifetime, part
        return self._cache[name][1]

    def _take(self, update: events.Event) -> None:
        self._run_state.take(update)
        self._rules.take(update)
        match update:
            case events.Opened():
                self._live = _Live(update, self._now)
                self._results.extend(describe(each, is_earlier=True) for each in update.earlier)
            case Result():
                self._results.append(describe(update, is_earlier=False))
            case Note(level="warning"):  # the page shows news, like the cleaning's, as a state
                self._write(update.time, "warning", update.text)
            case events.Refused(command, reason):  # a parameter's shows beside it, not as a banner
                kind = "refused" if self._rules.parameter_of(command) else "warning"
                self._write(command.time, kind, reason)
            case Command():
                self._write(update.time, update.action, update.text)
            case events.Started() | events.BadChannels():
                self._cache.clear()
        if self._live:
            self._live.take(update)

    def _write(self, moment: float, kind: str, text: str) -> None:
        number = self._log[-1]["number"] + 1 if self._log else 1
        clock = time.time() - (self._now - moment)
        self._log.append({"number": number, "clock": clock, "kind": kind, "text": text})

    def _alarms(self) -> list[str]:
        """Return what is wrong right now. These clear by themselves."""
        if self._live is None or self._run_state.stage == "closed":
            return []
        if (silence := time.monotonic() - self._heard) > 2 * SECONDS_OF_SILENCE:
            return [f"The session has not answered for {silence:.0f} s. Look at the terminal."]
        if (silence := self._now - self._live.newest_eeg) > SECONDS_OF_SILENCE:
            return [f"No EEG for {silence:.0f} s. Check the amplifier and its connection."]
        return []


class _Live:
    """The parts that exist once the inputs are known."""

    def __init__(self, opened: events.Opened, now: float) -> None:
        self._opened = opened
        self._cleaning: events.Cleaning | None = None
        self.newest_eeg = now
        self.electrodes = Electrodes(opened.eeg, opened.needed)
        self.history = History(opened.columns, opened.rois)
        self.preview = ScreenPreview(1 / opened.update_rate, opened.is_blinded)

    def take(self, update: events.Event) -> None:
        match update:
            case events.EegReceived():
                self.newest_eeg = update.time
                self.electrodes.add(update.data)
            case events.BadChannels():
                self.electrodes.bad = update.columns
            case events.Cleaning():
                self._cleaning = update
            case events.State(stage="waiting") | Result():  # no cleaning goes on between runs
                self._cleaning = None
            case events.Seen():
                self.preview.take(update.order)
            case events.Started() | events.Values() | events.Roi() | Phase():
                self.history.take(update)

    def describe(self) -> Json:
        names = ("participant", "session", "protocol", "rig", "checks", "is_blinded")
        eeg = self._opened.eeg
        facts = {name: getattr(self._opened, name) for name in names}
        return facts | {
            "has_outputs": bool(self._opened.outputs),
            "rate": eeg.rate,
            "channel_count": len(eeg.labels),
            "is_cleaned": bool(eeg.clean),
        }

    def describe_scanner(self, is_in_run: bool) -> Json:
        return {
            "is_cleaned": bool(self._opened.eeg.clean),
            "cleaning": self._cleaning,
            "motion": self.history.newest_motion() if is_in_run else [],
        }
