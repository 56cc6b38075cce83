"""The root mean square of a derivation, in µV: the usual measure of a muscle's activity."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from rtbci.signals.base import Block, Context, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.derivation import Derivation
from rtbci.signals.description import SignalDescription
from rtbci.signals.inputs import ANY_SAMPLED
from rtbci.signals.readers import RecentSamples
from rtbci.signals.region_source import RegionSource
from rtbci.units import Band, Window
from rtbci.wording import band_text


class RmsSettings(SignalSettings):
    """The root mean square of a derivation, in µV.

    It is √(Σ x² / N) over the window's N samples x, after a causal Butterworth band-pass of order
    5. A sine of amplitude A in the band gives A / √2.
    """

    input_kind: ClassVar[str] = ANY_SAMPLED

    derivation: Derivation
    """A channel, or a weighted sum such as `flexor - extensor`."""
    band: Band | None = None
    """Left out, nothing is filtered, so an electrode's offset counts too."""
    window: Window = 0.25
    """How much of the past a value depends on."""

    def __rtbci_describe__(self) -> SignalDescription:
        unit = "nAm" if isinstance(self.derivation, RegionSource) else "µV"
        band = f" at {band_text(self.band)}" if self.band else ""
        return SignalDescription(
            Column("RMS amplitude", unit, limits=(0, None)),
            f"the root mean square of {self.derivation.text}{band} over the last {self.window:g} s",
        )

    def delay(self, tr: float = 0.0) -> float:
        return self.window / 2

    def build(self, context: Context) -> Signal:
        return Rms(self, context)


class Rms(Signal):
    def __init__(self, settings: RmsSettings, context: Context) -> None:
        self._recent = RecentSamples(context, settings.derivation, settings.window, settings.band)

    def advance(self, block: Block) -> None:
        self._recent.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        window = self._recent.latest()
        return (math.nan if window is None else math.sqrt(np.vdot(window, window) / len(window)),)
