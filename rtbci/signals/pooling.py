"""What a signal provides so that it can be trained on many recordings at once."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rtbci.arrays import Floats
from rtbci.decoding.classifier import Labels
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Signal

PersonTrials = tuple[Floats, Labels]  # one person's trials, and their classes from 0


@dataclass(frozen=True)
class CutTrials:
    """The usable trials of one run, in the form in which the signal learns from them."""

    data: Floats  # (trials, ...)
    labels: Labels
    phases: Sequence[int]  # each trial's phase, by its first sample
    times: Sequence[tuple[float, float]]  # each trial's start and end, in seconds into the run
    levels: Floats  # (trials, values): log powers as recorded, by which a copy is known
    spoilt: int  # trials that were left out
    recipe: Json  # what must be equal in runs that are pooled
    fit: Callable[[Sequence[PersonTrials]], Model]


class Collector(Signal):
    """Stands in for a signal, to cut its trials."""

    @abstractmethod
    def cut_trials(self) -> CutTrials:
        """This is asked once the run is over."""
