"""The power of a derivation in a frequency band, in µV², or of a region in nAm²."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from rtbci.arrays import Floats
from rtbci.config.settings import SettingError
from rtbci.dsp.cfir import Cfir
from rtbci.dsp.spectrum import Periodogram
from rtbci.errors import InputError
from rtbci.signals.base import Block, Context, Signal, SignalSettings
from rtbci.signals.channel_buffer import ChannelBuffer, buffer_derivation, check_band
from rtbci.signals.columns import Column
from rtbci.signals.derivation import Derivation
from rtbci.signals.description import SignalDescription
from rtbci.signals.inputs import ANY_SAMPLED
from rtbci.signals.region_source import RegionSource
from rtbci.signals.sampled_buffer import SampledBuffer, usable_band
from rtbci.units import Band, Seconds, Window
from rtbci.wording import band_text

CFIR_DELAY = 0.15


class BandPowerSettings(SignalSettings):
    """The power of a derivation in a band, in µV², or of a region in nAm².

    With `periodogram`, P = 2 Σ |X(f)|² / (N Σ w²) over the bins f in the band, where X is the
    Fourier transform of the window's N samples, less their mean, under a Hamming taper w. With
    `cfir`, it comes from a complex-valued FIR filter's envelope (Smetanin et al. 2020).
    A sine of amplitude A in the band gives A² / 2.
    """

    input_kind: ClassVar[str] = ANY_SAMPLED

    derivation: Derivation
    """A channel, a sum such as `FC1 - CP1`, `{region: left_m1}` or `{spatial_filter: x}`."""
    band: Band
    """The frequencies that it keeps, such as `8-12 Hz`."""
    window: Window = 2.0
    """How much of the past a value depends on."""
    method: Literal["periodogram", "cfir"] = "periodogram"
    chosen_delay: Seconds | None = Field(default=None, alias="delay")
    """Of `cfir`, which is less exact the shorter it is. 150 ms if left out."""

    @model_validator(mode="after")
    def _delay_is_possible(self) -> Self:
        if self.method == "periodogram" and self.chosen_delay is not None:
            message = (
                "the periodogram always lags by half its window, so only `method: cfir` takes a "
                "`delay`. Add that, or remove `delay`."
            )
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

    def __rtbci_describe__(self) -> SignalDescription:
        is_region = isinstance(self.derivation, RegionSource)
        title, unit = ("Source power", "nAm²") if is_region else ("Band power", "µV²")
        method = f"Hamming periodogram of the last {self.window:g} s"
        if self.method == "cfir":
            method = "complex-valued FIR filter"
        return SignalDescription(
            Column(title, unit, limits=(0, None)),
            f"the power of {self.derivation.text} at {band_text(self.band)} ({method})",
        )

    def delay(self, tr: float = 0.0) -> float:
        if self.method == "periodogram":
            return self.window / 2
        return CFIR_DELAY if self.chosen_delay is None else self.chosen_delay

    def build(self, context: Context) -> Signal:
        return BandPower(self, context)


class BandPower(Signal):
    def __init__(self, settings: BandPowerSettings, context: Context) -> None:
        self._buffer: ChannelBuffer | SampledBuffer
        if context.sampled:
            settings = settings.model_copy(update={"band": usable_band(settings.band, context)})
            self._buffer = SampledBuffer(context, settings.derivation, settings.window)
        else:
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
