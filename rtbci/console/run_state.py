"""Where the session is: its stage, run, trial and phase."""

import math
from collections import deque

from rtbci.events import Closed, Event, RunLine, Started, State, Values, Waiting
from rtbci.messages import Json, Phase
from rtbci.results.overview import Result

MOST_RUNS_LISTED = 200


class RunState:
    def __init__(self) -> None:
        self.stage = "opening"
        self._reason = ""
        self._waiting = Waiting((), can_repeat=False)
        self._done: deque[Json] = deque(maxlen=MOST_RUNS_LISTED)
        self._run: RunLine | None = None
        self._coming: list[Phase] = []
        self._phase: Phase | None = None
        self._trial = 0
        self._clock = self._elapsed = 0.0
        self._health: Values | None = None

    @property
    def is_in_run(self) -> bool:
        return self.stage in ("running", "pausing", "paused")

    def take(self, update: Event) -> None:
        match update:
            case Waiting():
                self.stage, self._waiting, self._run = "waiting", update, None
            case Started():
                self.stage, self._run = "running", update.run
                self._clock, self._elapsed, self._trial = update.time, 0.0, 0
                self._phase = self._health = None
                self._coming = [phase for phase in self._coming if phase.onset >= update.time]
                to_do = tuple(run for run in self._waiting.to_do if run.name != update.run.name)
                self._waiting = Waiting(to_do, can_repeat=False)
            case State():
                self.stage = update.state
            case Phase():
                self._coming.append(update)
            case Values():
                self._health = update
            case Result():
                name = update.summary["run"]["name"]
                self._done.append({"name": name, "complete": update.summary["complete"]})
                self._run, self._coming = None, []
                if self.is_in_run:
                    self.stage = "summing up"
            case Closed():
                self.stage, self._reason, self._run = "closed", update.reason, None

    def advance(self, now: float) -> None:
        while self._coming and self._coming[0].onset <= now:
            self._phase = self._coming.pop(0)
            self._trial = self._phase.trial or self._trial
        if self.stage in ("running", "pausing"):
            self._elapsed += max(0.0, now - self._clock)
        self._clock = max(now, self._clock)

    def describe(self, now: float) -> Json:
        is_fresh = self._health and now - self._health.time < 2
        age = self._health.age if self._health and is_fresh else math.nan
        return {
            "stage": self.stage,
            "reason": self._reason,
            "done": list(self._done),
            "run": self._run,
            "to_do": self._waiting.to_do,
            "can_repeat": self._waiting.can_repeat,
            "elapsed": int(self._elapsed),
            "trial": self._trial,
            "phase": self._phase.name if self._phase and self.stage != "paused" else "",
            "age_ms": round(1000 * age, 0),
            "rejected": round(self._health.rejected, 2) if self._health else None,
        }
