"""Kinds as a lab would write them, with `rtbci.extend` alone. Each uses one ability."""

import math
from typing import ClassVar

import numpy as np

from rtbci.extend import (
    Aspect,
    Axis,
    Baseline,
    BaselineSettings,
    Column,
    Derivation,
    EegEpochs,
    Epochs,
    FeedbackDescription,
    FeedbackSettings,
    Measure,
    Model,
    Needs,
    RecentEeg,
    RecentRoi,
    Score,
    Signal,
    SignalDescription,
    SignalResults,
    SignalSettings,
    Training,
)


class Simple(Signal):
    """A signal whose value is `step(block, others)`."""

    def __init__(self, step):
        self._step = step

    def advance(self, block):
        self._block = block

    def read(self, others):
        return [self._step(self._block, others)]


class InLeft(SignalSettings):
    def build(self, context):
        return Simple(lambda block, others: float(block.phase == "left"))


class Peak(SignalSettings):
    site: Derivation

    def __rtbci_describe__(self):
        return SignalDescription(Column("Peak", "µV"), f"the peak of {self.site.text}")

    def build(self, context):
        eeg = RecentEeg(context, self.site, 0.25)

        def step(block, others):
            eeg.advance(block)
            return math.nan if eeg.latest() is None else np.abs(eeg.latest()).max()

        return Simple(step)


class Change(SignalSettings):
    input_kind: ClassVar = None

    of: str
    baseline: BaselineSettings = BaselineSettings()

    def needs(self):
        return Needs(signals={("of",): self.of}) | self.baseline.needs("baseline")

    def build(self, context):
        baseline = Baseline(self.baseline, context)

        def step(block, others):
            baseline.advance(block)
            if math.isfinite(value := others[self.of]):
                baseline.add([value])
            return math.nan if baseline.means is None else value - baseline.means[0]

        return Simple(step)


class LogRoi(SignalSettings):
    input_kind: ClassVar = "roi"

    roi: str

    def __rtbci_describe__(self):
        return SignalDescription(Column("Log BOLD"), "a logarithm", intensity_rois=[self.roi])

    def needs(self):
        return Needs(rois={("roi",): self.roi})

    def build(self, context):
        roi = RecentRoi(context, self.roi)

        def step(block, others):
            roi.advance(block)
            return math.log10(roi.latest())

        return Simple(step)


HITS = Measure("hit rate", "share of trials", True, True, key="hits", aspect=Aspect.ACCURACY)


class Nearest(SignalSettings):
    """Gives each epoch the class whose mean log variances were nearest in training."""

    classes: Epochs

    def __rtbci_describe__(self):
        def read(entry):
            score = Score(HITS, entry["hits"], chance=0.75, epochs=entry["counts"])
            return SignalResults([score], entry["counts"])

        return SignalDescription(
            Column("Nearest class", "number", is_dimensionless=True),
            "the nearest class",
            measures=[HITS],
            read_results=read,
            training=Training(self.classes, least_trials=3),
        )

    def build(self, context):
        return NearestSignal(self.classes, context)


class NearestSignal(Signal):
    def __init__(self, classes, context):
        self._epochs, self._trains = EegEpochs(context, ["C3", "C4"], classes), context.trains
        self._centres = context.model.unpacked()["centres"] if context.model else None
        self._features = {name: [] for name in classes.phases}
        self._verdict, self._hits = math.nan, []

    def advance(self, block):
        for epoch in self._epochs.cut(block):
            if epoch.samples is None:
                continue
            self._features[epoch.phase].append(row := np.log(epoch.samples.var(axis=0)))
            if self._centres is not None:
                self._verdict = int(np.linalg.norm(self._centres - row, axis=1).argmin())
                self._hits.append(list(self._features)[self._verdict] == epoch.phase)

    def read(self, others):
        return [self._verdict]

    def summary(self):
        counts = {name: len(rows) for name, rows in self._features.items()}
        return {"hits": np.mean(self._hits) if self._hits else math.nan, "counts": counts}

    def model(self):
        if not self._trains or min(map(len, self._features.values())) < 3:
            return None
        centres = np.array([np.mean(rows, axis=0) for rows in self._features.values()])
        return Model.of({"classes": list(self._features)}, {"centres": centres})


class Slow(SignalSettings):
    """The square of the number of phases begun, worked out in a job."""

    def build(self, context):
        return SlowSignal()


class SlowSignal(Signal):
    _begun, _asked, _answer = 0, 0, math.nan

    def advance(self, block):
        self._begun += len(block.started)

    def take_work(self):
        if self._asked == self._begun:
            return None
        self._asked = begun = self._begun
        return lambda: {"square": begun**2}

    def accept(self, result):
        self._answer = result["square"]

    def read(self, others):
        return [self._answer]


class Unreadable(InLeft):
    def __rtbci_describe__(self):
        return SignalDescription(
            Column("x"), "x", measures=[HITS], read_results=lambda entry: entry["hits"]
        )


class Misdescribed(InLeft):
    def __rtbci_describe__(self):
        return SignalDescription(Column("x", chance="luck"), "x")


class Hum(FeedbackSettings):
    height: Axis

    def __rtbci_describe__(self):
        return FeedbackDescription("a hum", pitch=lambda levels: 200 + 100 * levels["height"])

    def axes(self):
        return {"height": self.height}

    def figure(self, levels):
        return []


SIGNALS = (InLeft, Peak, Change, LogRoi, Nearest, Slow, Unreadable, Misdescribed)
