"""Tells a display about a run's ticks."""

from collections.abc import Callable

from rtbci.feedback.base import FeedbackSettings
from rtbci.messages import Computed, Feedback, Tick
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import Levels, Order, Status, UseFeedback

PATIENCE_SECONDS = 0.25  # how overdue the next tick may be before the feedback goes neutral


class Presenter:
    """Turns ticks into orders for a display, in a live run and in a replay that is watched."""

    def __init__(
        self, show: Callable[[Order], None], protocol: Protocol, run: PlannedRun, speed: float = 1.0
    ) -> None:
        self._show = show
        self._run = run
        self._columns = list(protocol.columns())
        self._update_rate = protocol.update_rate
        self._interval = 1 / protocol.update_rate / speed
        self._feedback: FeedbackSettings | None = None
        self._protocol: Protocol | None = None
        self.follow(protocol)

    def follow(self, protocol: Protocol) -> None:
        """Tell the display of the run's feedback, and again if a parameter has changed it."""
        if protocol is self._protocol or not self._run.feedback:
            return
        before, self._protocol = self._feedback, protocol
        self._feedback = protocol.feedback[self._run.feedback]
        if self._feedback != before:
            settings = self._feedback.model_dump(mode="json")
            self._show(UseFeedback(settings, self._interval, is_change=before is not None))

    def present(self, output: Computed, due: float) -> None:
        """`due` is when the tick's samples should have been here. Older feedback is not shown."""
        if isinstance(output, Tick):
            values = dict(zip(self._columns, output.values, strict=True))
            time = output.tick / self._update_rate
            self._show(Status(self._run.name, time, self._run.duration, values))
        elif isinstance(output, Feedback) and output.levels:
            expires = due + self._interval + PATIENCE_SECONDS
            self._show(Levels(output.tick, output.levels, expires, output.phase, due))
