"""The mean of some signals over the last finished rest."""

import math
from collections.abc import Sequence

from rtbci.config.settings import Settings
from rtbci.signals.base import Block, Context, Needs, Span
from rtbci.units import Seconds


class BaselineSettings(Settings):
    """The phase that the present is compared with.

    Examples
    --------
    >>> from rtbci.extend import BaselineSettings
    >>> BaselineSettings(trim="1 s").text
    'the mean of the latest rest phase, less 1 s at each end'
    """

    phase: str = "rest"
    trim: Seconds = 0.0
    """Left out at both ends of the phase."""

    @property
    def text(self) -> str:
        """It in words, for a kind's methods."""
        trim = f", less {self.trim:g} s at each end" if self.trim else ""
        return f"the mean of the latest {self.phase} phase{trim}"

    def needs(self, key: str) -> Needs:
        """Return what the protocol must have, where these settings stand under `key`."""
        return Needs(phases={(key, "phase"): self.phase}, seconds={(key, "phase"): 2 * self.trim})


class Baseline:
    """Averages the valid ticks of a phase. One with no valid tick leaves the old mean in place.

    Parameters
    ----------
    settings : BaselineSettings
    context : Context

    Attributes
    ----------
    means : list of float or None
        One for each value given to `add`. None until such a phase has ended.
    spreads : list of float or None
        Their standard deviations, with n − 1 in the variance. NaN from a single tick.

    Examples
    --------
    >>> from rtbci.extend import Baseline, BaselineSettings, example_run
    >>> context, blocks = example_run(["rest", "left"])
    >>> baseline = Baseline(BaselineSettings(phase="rest"), context)
    >>> for block in blocks:
    ...     baseline.advance(block)
    ...     baseline.add([4.0 if block.phase == "rest" else 1.0])
    >>> baseline.means
    [4.0]
    """

    def __init__(self, settings: BaselineSettings, context: Context) -> None:
        self._phase = settings.phase
        self._trim = round(settings.trim * context.eeg.rate)
        self._span: Span | None = None
        self._samples = 0
        self._ticks: list[tuple[int, Sequence[float]]] = []
        self._finished: list[tuple[int, Sequence[float]]] = []  # the ticks behind `means`
        self._earlier: tuple[list[float] | None, list[float] | None] = (None, None)
        self._faulty_since: int | None = None
        self.means: list[float] | None = None
        self.spreads: list[float] | None = None

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        # An input was found faulty at the last tick, and no value came: it is one of ours.
        if self._faulty_since is not None:
            self._forget_after(self._faulty_since)
        self._faulty_since = block.faulty_since
        if self._span is not None and self._span.stop is not None:
            first, last = self._span.start + self._trim, self._span.stop - self._trim
            if kept := [tick for tick in self._ticks if first <= tick[0] <= last]:
                self._finished, self._earlier = kept, (self.means, self.spreads)
                self.means, self.spreads = _moments(kept)
            self._ticks.clear()
        self._span = block.span if block.span and block.phase == self._phase else None
        self._samples = block.stop

    def add(self, values: Sequence[float]) -> None:
        """Offer the valid values of the present tick."""
        self._faulty_since = None
        if self._span is not None:
            self._ticks.append((self._samples, values))

    def _forget_after(self, sample: int) -> None:
        self._ticks = [tick for tick in self._ticks if tick[0] <= sample]
        self._finished = [tick for tick in self._finished if tick[0] <= sample]
        self.means, self.spreads = _moments(self._finished) if self._finished else self._earlier


def _moments(ticks: Sequence[tuple[int, Sequence[float]]]) -> tuple[list[float], list[float]]:
    columns = list(zip(*(values for _, values in ticks), strict=True))
    means = [math.fsum(column) / len(ticks) for column in columns]
    distances = (math.dist(each, [m] * len(ticks)) for each, m in zip(columns, means, strict=True))
    return means, [each / (math.sqrt(len(ticks) - 1) or math.nan) for each in distances]
