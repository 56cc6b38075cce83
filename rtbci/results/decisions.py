"""A run's outcomes, activations and changes of parameters, as far as a reader may have them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtbci.core.engine import RunResult
from rtbci.core.parameters import MOST_NEUTRAL_SHARE
from rtbci.core.sham import ShamMode
from rtbci.decisions import ParameterChange
from rtbci.protocol.plan import PlannedPhase
from rtbci.recording.decision_files import activations_of
from rtbci.recording.reader import JournalReader


class TrialOutcome(NamedTuple):
    phase: PlannedPhase
    tick: int
    outcome: str
    is_neutral: bool  # its conditions mostly had no value


@dataclass(frozen=True)
class ShownDecisions:
    outcomes: Sequence[TrialOutcome] = ()
    activations: Sequence[dict[str, Any]] = ()  # the rows of outputs.tsv
    changes: Sequence[ParameterChange] = ()
    at_dose: frozenset[str] = frozenset()  # the outputs that reached theirs
    warnings: Sequence[str] = ()  # of parameters that could not be measured or changed
    is_withheld: bool = False  # all that could tell the arm is left out
    is_sham: bool = False  # they followed the sham, and say nothing of the participant


def shown_decisions(journal: JournalReader, result: RunResult, is_blinded: bool) -> ShownDecisions:
    protocol, header, decided = journal.protocol, journal.header, result.decisions
    if decided is None or header.run is None:
        return ShownDecisions()
    if is_blinded:
        changes = [c for c in decided.changes if not protocol.parameters[c.name].staircase]
        return ShownDecisions(changes=changes, is_withheld=True)
    phases = header.run.phases
    return ShownDecisions(
        [
            TrialOutcome(phases[e.place], e.tick, e.outcome, e.neutral_share > MOST_NEUTRAL_SHARE)
            for e in decided.outcomes
        ],
        activations_of(decided, protocol.update_rate),
        decided.changes,
        frozenset(each.output for each in decided.switches if each.is_dose_reached),
        decided.warnings,
        is_sham=header.sham is not None and header.sham.source != ShamMode.OWN,
    )
