"""Everything that the page shows, kept within bounds, so that a reload loses nothing."""

import time
from collections import deque
from collections.abc import Callable
from typing import Literal

import msgspec
from msgspec.structs import replace

from rtbci import events
from rtbci.console.electrodes import Electrodes
from rtbci.console.history import History
from rtbci.console.log import Log
from rtbci.console.results import describe
from rtbci.console.rules import RuleState
from rtbci.console.run_state import RunState
from rtbci.console.screen_preview import ScreenPreview
from rtbci.console.wire import Batch, Report
from rtbci.messages import Json, Phase
from rtbci.results.overview import Result

View = Literal["eeg", "signals", "results", "rois"]

MOST_RESULTS = 200
SECONDS_OF_SILENCE = 2.0  # after which the EEG, or the session, counts as stopped


class ConsoleState:
    def __init__(self) -> None:
        self.report = Report()
        self.localized: events.Localized | None = None
        self._localizations = 0
        self._now = 0.0  # the session's clock, as of its newest batch
        self._heard = time.monotonic()
        self._run_state = RunState()
        self._rules = RuleState()
        self._live: _Live | None = None
        self._log = Log()
        self._results: deque[Json] = deque(maxlen=MOST_RESULTS)
        self._cache: dict[str, tuple[float, bytes]] = {}
        self._faults: dict[str, str] = {}

    def take(self, batch: Batch) -> None:
        self._now, self._heard = batch.time, time.monotonic()
        self.report = batch.report
        for update in batch.updates:
            self._take(update)
        self._run_state.advance(self._now)
        if self._live:
            self._live.preview.advance(self._now)
            is_stale = self._now - self._live.newest_eeg > SECONDS_OF_SILENCE
            if is_stale != self._live.electrodes.is_stale:
                self._live.electrodes.is_stale = is_stale
                self._cache.clear()

    def parts(self, view: View) -> dict[str, bytes]:
        """Return the JSON of each part that a page needs. Costly ones are renewed less often."""
        makers: dict[str, tuple[float, Callable[[], object]]] = {
            "course": (0, lambda: self._run_state.describe(self._now)),
            "log": (0, lambda: list(self._log.lines)),
            "report": (0, lambda: self.report),
            "rois": (0, self._rois),
            "results": (0, lambda: list(self._results)),
            "parameters": (0, self._rules.parameters),
            "decisions": (0, self._rules.decisions),
        }
        if live := self._live:
            is_calm = not self._run_state.is_in_run
            makers = {"session": (60, live.describe), **makers}
            makers["screen"] = (0, live.preview.shapes)
            makers["scanner"] = (0, lambda: live.describe_scanner(is_in_run=not is_calm))
            if live.has_eeg:
                makers["channels"] = (1 if is_calm else 3, live.electrodes.quality)
            if live.has_eeg and view == "eeg":
                makers["traces"] = (0.2 if is_calm else 1, live.electrodes.traces)
                makers["spectra"] = (1, live.electrodes.spectra)
            if view == "signals":
                makers["signals"] = (1, live.history.describe)
        # The alarms come last, as they include any failure of the parts above.
        makers["alarms"] = (0, lambda: [*self._alarms(), *self._faults.values()])
        return {name: self._part(name, *maker) for name, maker in makers.items()}

    def _part(self, name: str, lifetime: float, make: Callable[[], object]) -> bytes:
        if name not in self._cache or self._cache[name][0] <= time.monotonic():
            try:
                part = msgspec.json.encode(make())
                self._faults.pop(name, None)
            except Exception as error:  # one broken panel must not take the controls with it
                part = b"null"
                self._faults[name] = (
                    f"The {name} panel is out of date, as it failed with {error!r}. The recording "
                    "is not affected. Report this."
                )
            self._cache[name] = time.monotonic() + lifetime, part
        return self._cache[name][1]

    def _take(self, update: events.Event) -> None:
        self._run_state.take(update)
        self._rules.take(update)
        refused = update.command if isinstance(update, events.Refused) else None
        self._log.take(update, self._now, bool(refused and self._rules.parameter_of(refused)))
        match update:
            case events.Opened():
                self._live = _Live(update, self._now)
                self._results.extend(describe(each, is_earlier=True) for each in update.earlier)
            case Result():
                self._results.append(describe(update, is_earlier=False))
            case events.Localized():
                self.localized, self._localizations = update, self._localizations + 1
            case events.Started() | events.BadChannels() | events.Checked():
                self._cache.clear()
        if self._live:
            self._live.take(update)

    def _rois(self) -> Json | None:
        if not (found := self.localized):
            return None
        # The number makes the browser fetch a repeated localizer's picture.
        picture = f"rois.png?{self._localizations}" if found.picture else ""
        return {"run": found.run, "lines": found.lines, "picture": picture}

    def _alarms(self) -> list[str]:
        """Return what is wrong right now. These clear by themselves."""
        if self._live is None or self._run_state.stage == "closed":
            return []
        if (silence := time.monotonic() - self._heard) > 2 * SECONDS_OF_SILENCE:
            return [f"The session has not answered for {silence:.0f} s. Look at the terminal."]
        if not self._live.has_eeg:
            return []
        if self._run_state.stage == "finished":  # the cap may be off already
            return []
        if (silence := self._now - self._live.newest_eeg) > SECONDS_OF_SILENCE:
            return [f"No EEG for {silence:.0f} s. Check the amplifier and its connection."]
        if self._live.electrodes.are_all_dead:
            return ["No electrode has a signal. Check the cap's plug and the amplifier."]
        return []


class _Live:
    """The parts that exist once the inputs are known."""

    def __init__(self, opened: events.Opened, now: float) -> None:
        self._opened = opened
        self._cleaning: events.Cleaning | None = None
        self.has_eeg, self.newest_eeg = not opened.eeg.is_clock, now
        is_eeg = tuple(e or column in opened.left_out for column, e in enumerate(opened.eeg.is_eeg))
        self.electrodes = Electrodes(
            msgspec.structs.replace(opened.eeg, is_eeg=is_eeg), opened.needed
        )
        self.electrodes.left_out = opened.left_out
        self.history = History(opened.columns, opened.rois)
        self.preview = ScreenPreview(1 / opened.update_rate, opened.is_blinded)

    def take(self, update: events.Event) -> None:
        match update:
            case events.EegReceived():
                self.newest_eeg = update.time
                self.electrodes.add(update.data)
            case events.BadChannels():
                self.electrodes.bad = update.columns
            case events.Checked(checks, left_out):
                self._opened = replace(self._opened, checks=checks)
                self.electrodes.left_out = left_out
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
            "has_artefact_limits": self._opened.has_artefact_limits,
            "has_eeg": self.has_eeg,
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
