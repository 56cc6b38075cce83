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
        self.means: list[float] | None = None

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        if self._span is not None and self._span.stop is not None:
            first, last = self._span.start + self._trim, self._span.stop - self._trim
            if kept := [values for samples, values in self._ticks if first <= samples <= last]:
                self.means = [math.fsum(column) / len(kept) for column in zip(*kept, strict=True)]
            self._ticks.clear()
        self._span = block.span if block.span and block.phase == self._phase else None
        self._samples = block.stop

    def add(self, values: Sequence[float]) -> None:
        """Offer the valid values of the present tick."""
        if self._span is not None:
            self._ticks.append((self._samples, values))
