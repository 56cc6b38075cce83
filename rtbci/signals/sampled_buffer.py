"""A signal's own view of an input such as EMG: at its full rate, filtered and kept."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import find_channels
from rtbci.dsp.filters import Filter, band_pass, high_pass, notch
from rtbci.dsp.ring import Ring
from rtbci.errors import InputError
from rtbci.signals.base import Block, Context
from rtbci.signals.channel_buffer import NOTCH_SETTLE_SECONDS, SETTLE_SECONDS
from rtbci.signals.derivation import AnyDerivation, Mix
from rtbci.signals.learnt_filter import LearntFilter
from rtbci.signals.region_source import RegionSource
from rtbci.units import Range

HIGHEST_LOW_EDGE = 0.45  # of the rate: above it, an amplifier's own filter leaves nothing


def usable_band(band: Range, context: Context) -> Range:
    """Cut a band at half the input's rate, with a warning. Refuse one of which nothing is left."""
    assert context.sampled is not None
    rate = context.sampled.rate
    if band.high < rate / 2:
        return band
    limit = f"input '{context.input_name}' at {rate:g} Hz holds nothing above {rate / 2:g} Hz"
    if band.low >= HIGHEST_LOW_EDGE * rate:
        raise InputError(
            f"signal '{context.name}': the band begins at {band.low:g} Hz, but {limit}. "
            "Lower the band, or record at a higher rate."
        )
    if context.report_warning:
        context.report_warning(
            f"signal '{context.name}': {limit}, so the band {band.low:g}-{band.high:g} Hz is cut "
            f"to {band.low:g}-{rate / 2:g} Hz. Values will be lower than at a higher rate, so "
            "check any threshold on them."
        )
    return Range(band.low, rate / 2)


class SampledBuffer:
    """Keeps the last `seconds` of some channels of the signal's input, or of their weighted sum.

    After a sample that cannot be used, the filters start anew, and settle before a window counts.
    """

    def __init__(
        self,
        context: Context,
        channels: Sequence[str] | AnyDerivation | None,
        seconds: float,
        band: Range | None = None,
    ) -> None:
        info, self._input = context.sampled, context.input_name
        assert info is not None
        if isinstance(channels, RegionSource):
            raise InputError(f"signal '{context.name}': only the EEG has regions. Name a channel.")
        if isinstance(channels, LearntFilter):
            raise InputError(
                f"signal '{context.name}': a spatial filter is learnt from the EEG, and cannot "
                "read another input. Name a channel."
            )
        names = channels.channels if isinstance(channels, Mix) else channels or info.labels
        self._columns = find_channels(names, info.labels, info.name)
        self._weights = np.array(channels.weights)[:, None] if isinstance(channels, Mix) else None
        self._width = len(names) if self._weights is None else 1
        self.rate = rate = info.rate
        self._filters, settle = [], 0.0
        if info.notch and info.notch < rate / 2:
            self._filters.append(Filter(notch(info.notch, rate)))
            settle = NOTCH_SETTLE_SECONDS
        if band is not None:
            low, high = usable_band(band, context)
            design = band_pass((low, high), rate) if high < rate / 2 else high_pass(low, rate)
            self._filters.append(Filter(design))
            settle = max(settle, SETTLE_SECONDS, 5 / min(high - low, low))
        self._settle = self.count_in(settle)
        self._valid_from = 0
        self._ring = Ring(self.count_in(seconds) + 2, self._width)

    def count_in(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def latest(self, length: int) -> Floats | None:
        """Return (samples, channels), or None if any of it is missing or unusable."""
        start = self._ring.count - length
        return self._ring.between(start, self._ring.count) if start >= self._valid_from else None

    def advance(self, block: Block) -> None:
        picked = block.sampled[self._input].take(self._columns, axis=1)
        # A window never spans a hole, so only what follows the last one matters.
        if len(holes := np.flatnonzero(np.isnan(picked).any(axis=1))):
            picked = picked[holes[-1] + 1 :]
            self._valid_from = self._ring.count + self._settle
            for step in self._filters:
                step.restart()
        samples = picked if self._weights is None else picked @ self._weights
        for step in self._filters:
            samples = step(samples)
        if len(samples):
            self._ring.append(samples)
