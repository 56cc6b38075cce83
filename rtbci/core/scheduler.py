"""Turns a planned run into phases and scenes, a little ahead of time."""

import math
from collections import deque
from typing import Literal

from rtbci.decisions import PhaseOutcome
from rtbci.messages import Phase
from rtbci.protocol.model import TIMEOUT
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import BREAK, Scene
from rtbci.units import LONGEST_SECONDS

LEAD_SECONDS = 0.5  # lets the display hit the frame, and the engine the sample
AFTER_OUTCOME_SECONDS = 0.05  # from the deciding sample to the next phase: time for a frame
PAUSE = (BREAK,)


class PhaseScheduler:
    """Is told the time, and answers with the phases that are about to begin.

    Every onset is `start` plus a planned time, moved by the pauses and outcomes so far, so no
    lateness adds up. Nothing is committed past a phase with `until` before its outcome is known,
    unless the plan `is_fixed`, as a recording's is. A live run calls it on the processing thread,
    and a replay with the recording's times.
    """

    def __init__(self, run: PlannedRun, start: float, is_fixed: bool = False) -> None:
        self.start = self._origin = start
        self.state: Literal["running", "pausing", "paused"] = "running"
        self._duration, self._is_fixed = run.duration, is_fixed
        self._waiting = deque(enumerate(run.phases))
        self._trial: int | None = None
        self._open: Phase | None = None  # committed, and without an outcome yet
        self._outcome = ""  # the latest of the present trial

    @property
    def end(self) -> float:
        """When the run ends. It is infinite while a pause or an outcome could put that off."""
        is_unknown = self.state == "paused" or (self._open and self._waiting)
        return math.inf if is_unknown else self._origin + self._duration

    @property
    def is_over(self) -> bool:
        """Whether every phase has been committed, and has its length."""
        return not (self._waiting or self._open)

    @property
    def open_until(self) -> float:
        """When the phase that awaits its outcome runs out of time, or else infinity."""
        return self._open.onset + self._open.duration if self._open else math.inf

    @property
    def has_next_trial(self) -> bool:
        """Whether a trial is still to be committed, which a pause could hold back."""
        return bool(self._waiting) and self._waiting[-1][1].trial != self._trial

    def pause(self) -> None:
        """Hold the next trial back, if there is one. The present one finishes, and stays usable."""
        if self.has_next_trial and self.state == "running":
            self.state = "pausing"

    def go_on(self, now: float) -> None:
        if self.state == "paused":
            self._origin = max(self._origin, now - self._waiting[0][1].onset) + LEAD_SECONDS
        self.state = "running"

    def decide(self, outcome: PhaseOutcome, now: float) -> None:
        """End the open phase, but not before `now`: the participant has seen it until then."""
        if self._open and self._open.place == outcome.place:
            soon = math.inf if outcome.outcome == TIMEOUT else outcome.stamp + AFTER_OUTCOME_SECONDS
            self._close(outcome.outcome, max(min(soon, self.open_until), now))

    def time_out(self, now: float) -> None:
        """End the open phase without the engine, whose samples have not come."""
        self._close(TIMEOUT, now + AFTER_OUTCOME_SECONDS)

    def due(self, now: float) -> list[tuple[Phase, Scene]]:
        """Commit the phases that begin by `now` plus the lead. Each is returned once."""
        committed = []
        while self._waiting and self.state != "paused" and not self._open:
            place, planned = self._waiting[0]
            onset = self._origin + planned.onset
            if onset > now + LEAD_SECONDS:
                break
            if planned.trial != self._trial:
                self._outcome = ""
                if self.state == "pausing":
                    self.state = "paused"
                    pause = Scene(onset, LONGEST_SECONDS, PAUSE, "")
                    committed.append((Phase("", onset, 0.0), pause))
                    break
            self._waiting.popleft()
            self._trial = planned.trial
            phase = Phase(
                planned.name, onset, planned.duration, planned.trial, planned.values, place
            )
            shown = tuple(each for each in planned.stimuli if self._follows(each.outcomes))
            committed.append((phase, Scene(onset, planned.duration, shown, planned.name)))
            if planned.is_open and not self._is_fixed:
                self._open = phase
            elif not self._is_fixed:
                self._skip_unwanted()
        return committed

    def _close(self, outcome: str, time: float) -> None:
        shift, self._open, self._outcome = time - self.open_until, None, outcome
        self._skip_unwanted()
        self._origin += shift if self._waiting else min(shift, 0.0)

    def _follows(self, outcomes: tuple[str, ...]) -> bool:
        return not outcomes or self._outcome in outcomes

    def _skip_unwanted(self) -> None:
        while self._waiting:
            planned = self._waiting[0][1]
            is_same_trial = planned.trial == self._trial
            if not planned.outcomes or (is_same_trial and self._outcome in planned.outcomes):
                return
            self._origin -= planned.duration
            self._waiting.popleft()
