"""Tells a display about a run's ticks."""

from collections.abc import Callable

from rtbci.messages import Feedback, Tick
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
        if run.feedback:
            settings = protocol.feedback[run.feedback].model_dump(mode="json")
            show(UseFeedback(settings, self._interval))

    def present(self, output: Feedback | Tick, due: float) -> None:
        """`due` is when the tick's samples should have been here. Older feedback is not shown."""
        if isinstance(output, Tick):
            values = dict(zip(self._columns, output.values, strict=True))
            time = output.tick / self._update_rate
            self._show(Status(self._run.name, time, self._run.duration, values))
        elif output.levels:
            expires = due + self._interval + PATIENCE_SECONDS
            self._show(Levels(output.tick, output.levels, expires, output.phase))
