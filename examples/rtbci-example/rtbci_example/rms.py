"""A signal: the amplitude of some channels in a band."""

import math
from collections.abc import Mapping

import numpy as np

from rtbci.extend import (
    Band,
    Block,
    Column,
    Context,
    Names,
    RecentEeg,
    Signal,
    SignalDescription,
    SignalSettings,
    Window,
)


class RmsSettings(SignalSettings):
    """The root mean square of some channels in a band, in µV."""

    channels: Names
    band: Band
    window: Window = 1.0

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column("Amplitude", "µV", limits=(0, None)),
            f"the root mean square of {', '.join(self.channels)} at "
            f"{self.band.low:g}-{self.band.high:g} Hz over the last {self.window:g} s",
        )

    def delay(self, tr: float = 0.0) -> float:
        return self.window / 2

    def build(self, context: Context) -> Signal:
        return Rms(RecentEeg(context, self.channels, self.window, self.band))


class Rms(Signal):
    def __init__(self, eeg: RecentEeg) -> None:
        self._eeg = eeg

    def advance(self, block: Block) -> None:
        self._eeg.advance(block)

    def read(self, others: Mapping[str, float]) -> list[float]:
        samples = self._eeg.latest()
        return [math.nan if samples is None else math.sqrt(np.mean(samples**2))]
