"""The power of a derivation in a frequency band, in µV², or of a region in nAm²."""

import math
from collections.abc import Callable, Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from rtbci.arrays import Floats
from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.dsp.cfir import Cfir
from rtbci.dsp.spectrum import Periodogram
from rtbci.errors import InputError
from rtbci.signals.base import Block, Context, Signal, SignalSettings
from rtbci.signals.channel_buffer import buffer_derivation, check_band
from rtbci.signals.derivation import Derivation
from rtbci.signals.region_source import RegionSource
from rtbci.units import Band, Seconds, Window

CFIR_DELAY = 0.15


class BandPowerSettings(SignalSettings):
    """The power of a derivation in a band, in µV², or of a region in nAm²."""

    derivation: Derivation
    """A channel, a weighted sum such as `FC1 - CP1`, or `{region: left_m1}`."""
    band: Band
    window: Window = 2.0
    """How much of the past a value depends on."""
    method: Literal["periodogram", "cfir"] = "periodogram"
    chosen_delay: Seconds | None = Field(default=None, alias="delay")
    """Of `cfir`, which is less exact the shorter it is. 150 ms if left out."""

    @model_validator(mode="after")
    def _delay_is_possible(self) -> Self:
        if self.method == "periodogram" and self.chosen_delay is not None:
            message = "a periodogram lags by half its window. Add `method: cfir`, or remove this."
            raise SettingError(("delay",), message)
        if self.delay() > self.window / 2:
            raise SettingError(
                ("window",) if self.chosen_delay is None else ("delay",),
                f"a delay of {self.delay():g} s needs a window of {2 * self.delay():g} s or more. "
                "Shorten `delay` or lengthen `window`.",
            )
        width = self.band.high - self.band.low
        if self.method == "cfir" and width * self.window < 1:
            raise SettingError(
                ("window",),
                f"a band {width:g} Hz wide needs a window of {1 / width:.3g} s or more. "
                "Lengthen the window or widen the band.",
            )
        return self

    @property
    def quantity(self) -> str:
        return "source_power" if self.sources() else self.kind

    def sources(self) -> Mapping[Place, RegionSource]:
        return (
            {("derivation",): self.derivation} if isinstance(self.derivation, RegionSource) else {}
        )

    def delay(self, tr: float = 0.0) -> float:
        if self.method == "periodogram":
            return self.window / 2
        return CFIR_DELAY if self.chosen_delay is None else self.chosen_delay

    def build(self, context: Context) -> Signal:
        return BandPower(self, context)


class BandPower(Signal):
    def __init__(self, settings: BandPowerSettings, context: Context) -> None:
        check_band(settings.band, context)
        self._buffer = buffer_derivation(context, settings.derivation, settings.window)
        self._length = max(2, self._buffer.count_in(settings.window))
        self._power = _estimator(settings, self._buffer.rate, self._length, context.name)

    def advance(self, block: Block) -> None:
        self._buffer.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        window = self._buffer.latest(self._length)
        return (math.nan if window is None else sum(map(self._power, window.T)),)


def _estimator(
    settings: BandPowerSettings, rate: float, length: int, name: str
) -> Callable[[Floats], float]:
    if settings.method == "cfir":
        return Cfir(settings.band, rate, length, settings.delay())
    periodogram = Periodogram(settings.band, rate, length)
    if not periodogram.bins:
        raise InputError(
            f"signal '{name}': a window of {settings.window:g} s has no frequency bin "
            "inside the band. Lengthen the window or widen the band."
        )
    return periodogram
