"""A run as the verdict needs it: its results, its role, and the ticks that nobody saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rtbci.messages import DisplayState
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import Role
from rtbci.protocol.plan import PlannedRun
from rtbci.protocol.roles import roles_of
from rtbci.protocol.timeline import signal_lags
from rtbci.recording.entries import Row, Stream
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run
from rtbci.signals.summary import RunResults, read_run_results


@dataclass(frozen=True)
class JudgedRun:
    run: Run
    protocol: Protocol
    plan: PlannedRun
    channels: tuple[str, ...]  # of the EEG
    unseen_ticks: tuple[int, ...] = ()  # rows of `run.signals` at which the display was down

    @cached_property
    def results(self) -> RunResults:
        return read_run_results(self.protocol.signals, self.run.summary)

    @cached_property
    def lags(self) -> dict[str, float]:
        """The seconds by which each column follows the brain."""
        lags = signal_lags(self.protocol)
        return {column: lags[signal] for column, signal in self.protocol.columns().items()}

    @cached_property
    def role(self) -> Role | None:
        return roles_of(self.protocol).get(self.plan.name)

    @cached_property
    def is_answering(self) -> bool:
        """Whether it answers for modulation and learning.

        A training run does. If the protocol has none, every run but a localizer does.
        """
        if "training" in roles_of(self.protocol).values():
            return self.role == "training"
        return self.role != "localizer"

    @property
    def is_left_out(self) -> bool:
        """Whether it enters no verdict: a localizer, or a run whose purpose is unknown."""
        return not self.is_answering and self.role in (None, "localizer")


def judged_run(run: Run) -> JudgedRun:
    journal = JournalReader(run.journal)
    assert journal.header.run is not None  # the EEG between runs gives no `Run`
    was_down = run.summary["rejected"]["by_cause"].get("display")
    unseen = _unseen_ticks(journal) if was_down else ()
    return JudgedRun(run, journal.protocol, journal.header.run, journal.header.eeg.labels, unseen)


def _unseen_ticks(journal: JournalReader) -> tuple[int, ...]:
    """Signals of the EEG have no value at these ticks, but those of an ROI go on."""
    is_down, states = False, []
    for record in journal.records():
        if isinstance(record, DisplayState):
            is_down = record.is_down
        elif isinstance(record, Row) and record.stream == Stream.SIGNALS:
            states.append(is_down)
    return tuple(tick for tick, state in enumerate(states) if state)


def definition_of(protocol: Protocol, column: str) -> str:
    """Spell out how a column is computed. Two protocols may use one name for different things."""
    signal = protocol.signals[column.partition(".")[0]]
    sources = [definition_of(protocol, each) for each in signal.needs().columns()]
    return repr((signal.model_dump(), protocol.reference, sources))


def session_places(runs: Sequence[JudgedRun]) -> list[int]:
    """Return for each run the place of its session, from 0."""
    parents = [each.run.folder.parent for each in runs]
    places = {parent: place for place, parent in enumerate(dict.fromkeys(parents))}
    return [places[parent] for parent in parents]
