"""Where the session is: its stage, run, trial and phase."""

import math
import re

from rtbci.events import Closed, Event, RunLine, Started, State, Values
from rtbci.messages import Json, Phase
from rtbci.results.overview import Result

MOST_RUNS_LISTED = 200


def _without_flags(reason: str) -> str:
    """Whoever uses the page need not have started the session from a command line."""
    reason = re.sub(r"(?<=\. )--resume goes on", "The session can be resumed", reason)
    reason = reason.replace("--resume goes on", "the session can be resumed")
    return re.sub(r"`?--resume`?", "resuming the session", reason)


class RunState:
    """Follows the events, in the console's process. What is allowed is the session's to say."""

    def __init__(self) -> None:
        self.stage = "opening"
        self._reason = ""
        self._allowed: tuple[str, ...] = ()
        self._to_do: tuple[RunLine, ...] = ()  # without the run that is being recorded
        self._state = State("waiting")
        self._run: RunLine | None = None
        self._coming: list[Phase] = []
        self._phase: Phase | None = None
        self._trial = 0
        self._clock = self._elapsed = 0.0
        self._onsets: tuple[float, ...] = ()
        self._health: Values | None = None

    @property
    def is_in_run(self) -> bool:
        return self.stage in ("running", "pausing", "paused")

    def take(self, update: Event) -> None:
        match update:
            case State(stage="closed"):  # the page waits for `Closed`, which has the reason
                self._allowed, self._state = (), update
                self._run, self._to_do = None, update.to_do
            case State():
                self._state = update
                self.stage, self._allowed = update.stage, update.allowed
                if update.stage in ("waiting", "finished"):
                    self._run = None
                self._to_do = update.to_do[1:] if self._run else update.to_do
            case Started():
                self.stage, self._run = "running", update.run
                self._clock, self._elapsed, self._trial = update.time, 0.0, 0
                self._phase = self._health = None
                self._onsets = update.onsets
                self._coming = [phase for phase in self._coming if phase.onset >= update.time]
            case Phase():
                self._coming.append(update)
            case Values():
                self._health = update
            case Result():
                self._coming = []
            case Closed():
                self.stage, self._reason, self._run = "closed", _without_flags(update.reason), None
                self._allowed = ()

    def advance(self, now: float) -> None:
        while self._coming and self._coming[0].onset <= now:
            self._phase = self._coming.pop(0)
            self._trial = self._phase.trial or self._trial
        if self.stage in ("running", "pausing"):
            self._elapsed += max(0.0, now - self._clock)
        self._clock = max(now, self._clock)
        # Where trials end early, only the place in the plan tells how much is left.
        if self._onsets and (phase := self._phase) and phase.place is not None:
            self._elapsed = self._onsets[phase.place] + min(now - phase.onset, phase.duration)

    def describe(self, now: float) -> Json:
        is_fresh = self._health and now - self._health.time < 2
        age = self._health.age if self._health and is_fresh else math.nan
        usable = self._health.usable if self._health and is_fresh else None
        return {
            "stage": self.stage,
            "reason": self._reason,
            "past": self._state.past[-MOST_RUNS_LISTED:],
            "last": self._state.last,
            "repeatable": self._state.repeatable if self._allowed else (),
            "failure": self._state.failure,
            "is_kept_open": self._state.is_kept_open,
            "run": self._run,
            "to_do": self._to_do,
            "allowed": self._allowed,
            "elapsed": int(self._elapsed),
            "trial": self._trial,
            "phase": self._phase.name if self._phase and self.stage != "paused" else "",
            "age_ms": round(1000 * age, 0),
            "usable": None if usable is None else round(usable, 2),
            "rejected": round(self._health.rejected, 2) if self._health else None,
        }
