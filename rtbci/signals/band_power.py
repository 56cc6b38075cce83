"""The power of a derivation in a frequency band, in µV²."""

import math
from collections.abc import Mapping

from rtbci.dsp.spectrum import Periodogram
from rtbci.errors import InputError
from rtbci.signals.base import Block, Context, Signal, SignalSettings
from rtbci.signals.derivation import Derivation
from rtbci.signals.tap import Tap, check_band
from rtbci.units import Band, Window


class BandPowerSettings(SignalSettings):
    """The power of a derivation in a band, in µV²."""

    derivation: Derivation
    """A channel, or a weighted sum such as `FC1 - CP1`."""
    band: Band
    window: Window = 2.0

    def build(self, context: Context) -> Signal:
        return BandPower(self, context)


class BandPower(Signal):
    def __init__(self, settings: BandPowerSettings, context: Context) -> None:
        check_band(settings.band, context)
        mix = settings.derivation
        self._tap = Tap(context, mix.channels, settings.window, weights=mix.weights)
        self._length = max(2, self._tap.count_in(settings.window))
        self._power = Periodogram(settings.band, self._tap.rate, self._length)
        if not self._power.bins:
            raise InputError(
                f"signal '{context.name}': a window of {settings.window:g} s has no frequency bin "
                "inside the band. Lengthen the window or widen the band."
            )

    def advance(self, block: Block) -> None:
        self._tap.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        window = self._tap.latest(self._length)
        return (math.nan if window is None else self._power(window[:, 0]),)
