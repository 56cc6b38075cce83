"""Turns a planned run into phases and scenes, a little ahead of time."""

from collections import deque

from rtbci.messages import Phase
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import Scene

LEAD_SECONDS = 0.5  # lets the display hit the frame, and the engine the sample


class Conductor:
    """Every onset is `start` plus a planned time, so no lateness adds up."""

    def __init__(self, run: PlannedRun, start: float) -> None:
        self.start = start
        self.end = start + run.duration
        self._waiting = deque(run.phases)

    def due(self, now: float) -> list[tuple[Phase, Scene]]:
        """Commit the phases that begin by `now` plus the lead. Each is returned once."""
        committed = []
        while self._waiting and self.start + self._waiting[0].onset <= now + LEAD_SECONDS:
            planned = self._waiting.popleft()
            onset = self.start + planned.onset
            phase = Phase(planned.name, onset, planned.duration, planned.trial, planned.values)
            committed.append((phase, Scene(onset, planned.duration, planned.stimuli, planned.name)))
        return committed
