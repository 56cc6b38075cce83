"""Signals whose values come from a classifier outside the engine."""

from abc import abstractmethod

from rtbci.decoding.own import ClassifierSetup
from rtbci.messages import Classified, Note, Query
from rtbci.signals.base import Signal


class AskingSignal(Signal):
    """Hands out queries, and never waits for their answers.

    An answer is a journalled input. So however slow the classifier was in a live run, `verify`
    gives each answer to the signal at the same tick.
    """

    @property
    @abstractmethod
    def setup(self) -> ClassifierSetup | None:
        """What a process needs to answer this run's queries."""

    @property
    @abstractmethod
    def is_in_trouble(self) -> bool:
        """Whether the operator has been warned of the classifier, and has had no news since."""

    @abstractmethod
    def take_queries(self) -> list[Query]:
        """Return the new ones. This is asked after each tick, and at the run's end."""

    @abstractmethod
    def take_answer(self, answer: Classified) -> None:
        """Take the answer to a query. The last ones come after the run's end, before `summary`."""

    @abstractmethod
    def take_notes(self, time: float) -> list[Note]:
        """Return what the operator should hear about the classifier. This changes no result."""
