"""Judges a decoder on people that it was not trained on, or with one person on other runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import sem, t

from rtbci.analysis.training.cutting import CutRecording
from rtbci.analysis.training.scoring import Scorer
from rtbci.decoding.classifier import Labels
from rtbci.decoding.folds import folds as stratified_folds
from rtbci.decoding.scores import hits_bound, hits_interval
from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.description import Training

PERSON, RUN, PART = "person", "run", "part of the run"


class Pool:
    """The trials of all recordings in one row, each with its person, recording and phase."""

    def __init__(self, recordings: Sequence[CutRecording], training: Training) -> None:
        assert training.classes is not None
        self.recordings, self.classes, self._training = (
            recordings,
            training.classes.phases,
            training,
        )
        owners = [each for each in recordings for _ in each.trials.labels]
        self.data = np.concatenate([each.trials.data for each in recordings])
        self.labels: Labels = np.concatenate([each.trials.labels for each in recordings])
        self.people = np.array([each.person for each in owners])
        self.runs = np.array([each.name for each in owners])
        # Epochs of one phase are not independent: they stay in one fold, and count as one trial.
        phases = [(each.name, start) for each in recordings for start in each.trials.phases]
        numbers = {phase: number for number, phase in enumerate(dict.fromkeys(phases))}
        self.phases = np.array([numbers[phase] for phase in phases])
        self.rows = np.arange(len(owners))

    def counts(self, rows: Labels) -> dict[str, int]:
        """Count the independent trials of each class."""
        _, firsts = np.unique(self.phases[rows], return_index=True)
        counts = np.bincount(self.labels[rows][firsts], minlength=len(self.classes))
        return dict(zip(self.classes, counts.tolist(), strict=True))

    def shortage(self, rows: Labels) -> str:
        return self._training.shortage(self.counts(rows))

    def fit(self, rows: Labels) -> Model:
        each = [rows[self.people[rows] == person] for person in dict.fromkeys(self.people[rows])]
        return self.recordings[-1].trials.fit([(self.data[own], self.labels[own]) for own in each])


@dataclass(frozen=True)
class Fold:
    name: str
    counts: dict[str, int]  # of the independent trials that were left out
    accuracy: float

    @property
    def trials(self) -> int:
        return sum(self.counts.values())


@dataclass(frozen=True)
class Validation:
    left_out: str  # PERSON, RUN or PART
    folds: Sequence[Fold]
    obstacle: str = ""  # why there are no folds

    def as_json(self) -> Json:
        """Return the accuracy beside the most that guessing reaches, for all and for each fold."""
        folds = [{"name": each.name, **_score([each], False)} for each in self.folds]
        whole: Json = (
            _score(self.folds, True) if folds else dict.fromkeys(("accuracy", "above_chance"))
        )
        if folds and self.left_out == PERSON:
            whole["interval"] = _widened(whole, [each.accuracy for each in self.folds])
        return {"left_out": self.left_out, **whole, "obstacle": self.obstacle, "folds": folds}


def _score(folds: Sequence[Fold], is_cross_validated: bool) -> Json:
    trials = sum(fold.trials for fold in folds)
    accuracy = sum(fold.accuracy * fold.trials for fold in folds) / trials
    # A decoder might only recognise the day, and guess that day's most frequent class.
    share = sum(max(fold.counts.values()) for fold in folds) / trials
    bound = hits_bound(trials, share, is_cross_validated)
    return {
        "trials": trials,
        "accuracy": accuracy,
        "interval": list(hits_interval(accuracy, trials, is_cross_validated)),
        "bound": bound,
        "above_chance": accuracy > bound + 1e-9,
    }


def _widened(score: Json, accuracies: Sequence[float]) -> list[float]:
    """People differ by more than their trials' luck, so cover the t interval over people too."""
    half = float(t.isf(SIGNIFICANCE / 2, len(accuracies) - 1) * sem(accuracies))
    (low, high), mean = score["interval"], score["accuracy"]
    return [max(0.0, min(low, mean - half)), min(1.0, max(high, mean + half))]


def validate(pool: Pool, scorer: Scorer, show_progress: Callable[[float], None]) -> Validation:
    """Train anew without each fold, and decode it. `show_progress` gets the share that is done."""
    left_out, tests = _folds(pool)
    folds = []
    for number, (name, test) in enumerate(tests.items(), start=1):
        others = np.setdiff1d(pool.rows, test)
        if shortage := pool.shortage(others):
            return Validation(left_out, [], f"without {name}, {shortage}")
        hits = scorer(pool.fit(others), pool.data[test]).argmax(axis=1) == pool.labels[test]
        by_phase = [hits[pool.phases[test] == each].mean() for each in np.unique(pool.phases[test])]
        folds.append(Fold(name, pool.counts(test), float(np.mean(by_phase))))
        show_progress(number / len(tests))
    return Validation(left_out, folds)


def _folds(pool: Pool) -> tuple[str, dict[str, Labels]]:
    for left_out, owners in ((PERSON, pool.people), (RUN, pool.runs)):
        if len(names := dict.fromkeys(owners.tolist())) > 1:
            return left_out, {name: np.flatnonzero(owners == name) for name in names}
    parts = enumerate(stratified_folds(pool.labels, pool.phases), start=1)
    return PART, {f"part {number}": test for number, (_, test) in parts}
