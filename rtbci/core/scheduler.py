"""Turns a planned run into phases and scenes, a little ahead of time."""

import math
from collections import deque
from typing import Literal

from rtbci.messages import Phase
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import Scene, Stimulus
from rtbci.units import LONGEST_SECONDS

LEAD_SECONDS = 0.5  # lets the display hit the frame, and the engine the sample
_PAUSE = (Stimulus("text", "A short break"),)


class PhaseScheduler:
    """Is told the time, and answers with the phases that are about to begin.

    Every onset is `start` plus a planned time and the pauses so far, so no lateness adds up. A
    live run calls it on the processing thread, and a replay with the recording's times.
    """

    def __init__(self, run: PlannedRun, start: float) -> None:
        self.start = self._origin = start
        self.state: Literal["running", "pausing", "paused"] = "running"
        self._duration = run.duration
        self._waiting = deque(run.phases)
        self._trial: int | None = None

    @property
    def end(self) -> float:
        return math.inf if self.state == "paused" else self._origin + self._duration

    @property
    def has_next_trial(self) -> bool:
        """Whether a trial is still to be committed, which a pause could hold back."""
        return bool(self._waiting) and self._waiting[-1].trial != self._trial

    def pause(self) -> None:
        """Hold the next trial back, if there is one. The present one finishes, and stays usable."""
        if self.has_next_trial and self.state == "running":
            self.state = "pausing"

    def go_on(self, now: float) -> None:
        if self.state == "paused":
            self._origin = max(self._origin, now - self._waiting[0].onset) + LEAD_SECONDS
        self.state = "running"

    def due(self, now: float) -> list[tuple[Phase, Scene]]:
        """Commit the phases that begin by `now` plus the lead. Each is returned once."""
        committed = []
        while self._waiting and self.state != "paused":
            onset = self._origin + self._waiting[0].onset
            if onset > now + LEAD_SECONDS:
                break
            if self.state == "pausing" and self._waiting[0].trial != self._trial:
                self.state = "paused"
                committed.append((Phase("", onset, 0.0), Scene(onset, LONGEST_SECONDS, _PAUSE, "")))
                break
            planned = self._waiting.popleft()
            self._trial = planned.trial
            phase = Phase(planned.name, onset, planned.duration, planned.trial, planned.values)
            committed.append((phase, Scene(onset, planned.duration, planned.stimuli, planned.name)))
        return committed
