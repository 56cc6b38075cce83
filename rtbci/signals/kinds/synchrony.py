"""The phase synchrony of two derivations in a band, from 0 to 1: PLV or wPLI."""

import math
from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
import scipy
from pydantic import model_validator

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.config.settings import SettingError
from rtbci.dsp.synchrony import Analytic, plv, wpli
from rtbci.signals.base import Block, Context, Signal, SignalSettings
from rtbci.signals.channel_buffer import buffer_derivation
from rtbci.signals.columns import Column
from rtbci.signals.derivation import AnyDerivation, Derivation, Mix
from rtbci.signals.description import SignalDescription
from rtbci.units import Band, Window
from rtbci.wording import band_text, joined

FEWEST_PHASES = 2  # window × bandwidth: with fewer independent phases, any two signals look locked
FILTER_DELAY = 1.03  # seconds × bandwidth, of a fifth-order Butterworth in the middle of its band


class SynchronySettings(SignalSettings):
    between: tuple[Derivation, ...]
    """Two channels, weighted sums or regions, such as `[C3, FCz - Cz]`."""
    band: Band
    """The frequencies that it keeps, such as `8-12 Hz`."""
    window: Window = 2.0
    """How much of the past a value depends on."""

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if len(self.between) != 2:
            raise SettingError(("between",), "name two derivations, like [C3, FCz - Cz].")
        if _is_one_signal(*self.between):
            raise SettingError(
                ("between",), "these two are one signal, whose phase cannot differ. Change one."
            )
        width = self.band.high - self.band.low
        if width * self.window < FEWEST_PHASES:
            raise SettingError(
                ("window",),
                f"a band {width:g} Hz wide needs a window of {FEWEST_PHASES / width:.3g} s or "
                "more, or any two signals look locked. Lengthen the window or widen the band.",
            )
        return self

    def _described(self, title: str, short_name: str, long_name: str) -> SignalDescription:
        between = joined(each.text for each in self.between)
        return SignalDescription(
            Column(title, short_name, is_dimensionless=True, limits=(0, 1)),
            f"the {long_name} of {between} at {band_text(self.band)} "
            f"over the last {self.window:g} s",
        )

    def delay(self, tr: float = 0.0) -> float:
        return self.window / 2 + FILTER_DELAY / (self.band.high - self.band.low)


class PlvSettings(SynchronySettings):
    """The phase-locking value of two derivations in a band, from 0 to 1.

    PLV = |mean of exp(i Δφ)| over the window, where Δφ is the difference of the two analytic
    signals' phases (Lachaux et al. 1999).
    """

    def __rtbci_describe__(self) -> SignalDescription:
        return self._described("Phase locking", "PLV", "phase-locking value")

    def build(self, context: Context) -> Signal:
        return Synchrony(self, context, plv)


class WpliSettings(SynchronySettings):
    """The weighted phase lag index of two derivations in a band, from 0 to 1.

    wPLI = |mean of Im X| / mean of |Im X| over the window, where X is one analytic signal times
    the other's conjugate (Vinck et al. 2011).
    """

    def __rtbci_describe__(self) -> SignalDescription:
        return self._described("Phase lag", "wPLI", "weighted phase lag index")

    def build(self, context: Context) -> Signal:
        return Synchrony(self, context, wpli)


class Synchrony(Signal):
    def __init__(
        self, settings: SynchronySettings, context: Context, measure: Callable[[Analytic], Floats]
    ) -> None:
        self._buffers = [
            buffer_derivation(context, each, settings.window, settings.band)
            for each in settings.between
        ]
        self._length = self._buffers[0].count_in(settings.window)
        self._measure = measure

    def advance(self, block: Block) -> None:
        for buffer in self._buffers:
            buffer.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        first, second = (buffer.latest(self._length) for buffer in self._buffers)
        if first is None or second is None:
            return (math.nan,)
        analytic = scipy.signal.hilbert(np.vstack([first[:, 0], second[:, 0]]))
        return (float(self._measure(analytic)[0, 1]),)


def _is_one_signal(first: AnyDerivation, second: AnyDerivation) -> bool:
    if not (isinstance(first, Mix) and isinstance(second, Mix)):
        return first == second
    mixes = first, second
    weights = [dict(zip(map(channel_key, mix.channels), mix.weights, strict=True)) for mix in mixes]
    keys = sorted(set().union(*weights))
    return bool(np.linalg.matrix_rank([[own.get(key, 0) for key in keys] for own in weights]) < 2)
