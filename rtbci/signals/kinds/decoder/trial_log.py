"""A run's trials and a decoder's verdicts on them, whichever classifier it has."""

from collections import Counter

from rtbci.decoding.scores import accuracy_bound, score
from rtbci.messages import Json
from rtbci.signals.base import Span


class TrialLog:
    def __init__(self, classes: tuple[str, ...]) -> None:
        self._classes = classes
        self.labels: list[int] = []
        self.blocks: list[int] = []  # the phase of each trial, by its first sample
        self._verdicts: dict[int, int] = {}  # the decoded class, by the trial's index
        self.left_out: Counter[str] = Counter()

    def add(self, span: Span) -> int:
        """Note a usable trial, and return its index."""
        self.labels.append(self._classes.index(span.phase.name))
        self.blocks.append(span.start)
        return len(self.labels) - 1

    def leave_out(self, span: Span) -> None:
        self.left_out[span.phase.name] += 1

    def judge(self, index: int, decoded: int) -> None:
        self._verdicts[index] = decoded

    def counts(self) -> Counter[str]:
        """Return the number of trials of each class."""
        return Counter(self._classes[label] for label in self.labels)

    def phase_counts(self) -> Counter[str]:
        """Return the number of independent trials: those from one phase count once."""
        phases = dict(zip(self.blocks, self.labels, strict=True))
        return Counter(self._classes[label] for label in phases.values())

    def summary(self, cv_accuracy: float) -> Json:
        phases = dict(zip(self.blocks, self.labels, strict=True))
        # A bound must count only the trials that were judged.
        judged = {self.blocks[index]: self.labels[index] for index in self._verdicts}
        verdicts = [(self.labels[index], decoded) for index, decoded in self._verdicts.items()]
        counts = self.counts()
        return score(self._classes, verdicts, list(judged.values())) | {
            "cv_accuracy": cv_accuracy,
            "cv_accuracy_chance": accuracy_bound(list(phases.values())),
            "trials": {name: counts[name] for name in self._classes},
            "left_out": {name: self.left_out[name] for name in self._classes},
        }
