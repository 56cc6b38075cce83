"""Asks a run's own classifiers again, and compares their answers with the recorded ones."""

import math

from rtbci.classifiers.client import Classifiers
from rtbci.messages import Classified, Query
from rtbci.recompute.differences import TOLERANCE, LargestDifference

SINGLE_PRECISION = 1e-4  # how far a network's probabilities may differ between processors


class AnswerCheck:
    """A recorded fault, such as a timeout, is taken as it is: it need not happen again."""

    def __init__(self, classifiers: Classifiers, difference: LargestDifference) -> None:
        self._classifiers, self._difference = classifiers, difference
        self._open: dict[tuple[str, int], Query] = {}
        self.warnings: dict[str, str] = {}

    def keep(self, query: Query) -> None:
        self._open[query.signal, query.number] = query

    def compare(self, recorded: Classified) -> None:
        where = f"answer {recorded.number} of the classifier of {recorded.signal}"
        if (query := self._open.pop((recorded.signal, recorded.number), None)) is None:
            self._difference.add(math.inf, f"{where}, which was not asked for")
            return
        if recorded.fault or self._difference.size == math.inf:  # the verdict cannot change
            return
        again, difference = self._ask(query), LargestDifference()
        difference.compare(list(recorded.values), list(again.values), where)
        if again.fault:
            self._difference.add(math.inf, f"{where}, which now {again.fault}")
        elif TOLERANCE < difference.size <= SINGLE_PRECISION:
            self.warnings[query.signal] = (
                f"The classifier of {query.signal} gives the recorded probabilities only to within "
                f"{SINGLE_PRECISION:g}, as single precision does on another processor."
            )
        else:
            self._difference.add(difference.size, where)

    def _ask(self, query: Query) -> Classified:
        """One that fails now and then gets a second try, and a third in a new process."""
        process = self._classifiers.processes[query.signal]
        answer = process.answer(query)
        if answer.fault:
            answer = process.answer(query)
        if answer.fault:
            process.restart()
            answer = process.answer(query)
        return answer
