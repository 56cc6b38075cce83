"""Signals whose slow arithmetic can be finished on another thread."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence

from rtbci.signals.base import Signal


class DeferringSignal(Signal):
    """Splits `read` in two: a quick copy of what the tick needs, and the arithmetic on that copy.

    If nothing else reads the signal, a live run does the arithmetic on the geometry thread, in the
    order of the ticks, and calls `prepare` there too. Meanwhile `advance`, `take_work` and `accept`
    go on, so they must share no changing state with it. Work from `take_work` begins only after
    the arithmetic of its tick.
    """

    @abstractmethod
    def defer(self, wants_values: bool = True) -> Callable[[], Sequence[float] | None]:
        """Return the rest of `read`. Without `wants_values`, it only keeps its state up to date."""

    def read(self, others: Mapping[str, float]) -> Sequence[float]:
        return self.defer()() or ()
