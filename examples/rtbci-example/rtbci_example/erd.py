"""A signal that cuts epochs: how far a rhythm fell in the latest trial, in dB."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np

from rtbci.extend import (
    Band,
    Block,
    Column,
    Context,
    EegEpochs,
    Epoch,
    Epochs,
    Measure,
    Names,
    Needs,
    Score,
    Signal,
    SignalDescription,
    SignalResults,
    SignalSettings,
)

MEAN_ERD = Measure(
    "mean ERD",
    "dB",
    key="mean_erd",
    meaning="The mean ERD is a rhythm's power in the trials against rest. Below 0, it fell.",
    direction=-1,
)


class ErdSettings(SignalSettings):
    """The power of the latest trial against that of the rest before it, in dB.

    ERD = 10 log10(P / R), where P and R are the mean squares of the two band-passed epochs.
    """

    channels: Names
    band: Band
    trials: Epochs
    rest: Epochs

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column("ERD of the latest trial", "dB"),
            f"the power of {', '.join(self.channels)} at {self.band.low:g}-{self.band.high:g} Hz "
            f"in {self.trials.text}, in dB against {self.rest.text}",
            measures=[MEAN_ERD],
            read_results=_read_results,
            has_phase_means=False,  # a value stays until the next trial ends, across phases
        )

    def needs(self) -> Needs:
        return self.trials.needs("trials") | self.rest.needs("rest")

    def build(self, context: Context) -> Signal:
        return Erd(self, context)


class Erd(Signal):
    def __init__(self, settings: ErdSettings, context: Context) -> None:
        self._trials = EegEpochs(context, settings.channels, settings.trials, settings.band)
        self._rests = EegEpochs(context, settings.channels, settings.rest, settings.band)
        self._by_class: dict[str, list[float]] = {name: [] for name in settings.trials.phases}
        self._rest_power = self._latest = math.nan
        self._left_out = 0

    def advance(self, block: Block) -> None:
        # Trials come first, since the block that ends one may also end the next one's rest.
        for epoch in self._trials.cut(block):
            self._latest = 10 * math.log10(_power(epoch) / self._rest_power)
            if math.isnan(self._latest):
                self._left_out += 1
            else:
                self._by_class[epoch.phase].append(self._latest)
        for epoch in self._rests.cut(block):
            self._rest_power = _power(epoch)

    def read(self, others: Mapping[str, float]) -> list[float]:
        return [self._latest]

    def summary(self) -> dict[str, Any]:
        return {"trials": self._by_class, "left_out": self._left_out}


def _power(epoch: Epoch) -> float:
    """Return NaN for an epoch that has a gap or an artefact, or no power at all."""
    return math.nan if epoch.samples is None else float(np.mean(epoch.samples**2)) or math.nan


def _read_results(entry: dict[str, Any]) -> SignalResults:
    counts = {name: len(values) for name, values in entry["trials"].items()}
    scores = [
        Score(MEAN_ERD, fmean(values) if values else None, name, epochs={name: counts[name]})
        for name, values in entry["trials"].items()
    ]
    return SignalResults(scores, counts, entry["left_out"])
