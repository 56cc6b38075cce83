"""A run as the verdict needs it: its results, its role, and the ticks that nobody saw."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from rtbci.messages import DisplayState
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import Role
from rtbci.protocol.plan import PlannedRun
from rtbci.protocol.roles import roles_of
from rtbci.protocol.timeline import signal_lags
from rtbci.recording.contents import read_contents
from rtbci.recording.entries import Row, Stream
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run
from rtbci.results.decisions import ShownDecisions, shown_decisions
from rtbci.results.endings import Endings
from rtbci.signals.base import describe_signal
from rtbci.signals.summary import RunResults, read_run_results


@dataclass(frozen=True)
class JudgedRun:
    run: Run
    protocol: Protocol
    plan: PlannedRun
    channels: tuple[str, ...]  # of the EEG
    unseen_ticks: tuple[int, ...] = ()  # rows of `run.signals` at which the display was down
    decisions: ShownDecisions = field(default_factory=ShownDecisions)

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
        """Whether modulation and learning are judged on it.

        That is so for a training run or, if the protocol has none, for every run but a localizer.
        """
        if "training" in roles_of(self.protocol).values():
            return self.role == "training"
        return self.role != "localizer"

    @property
    def is_left_out(self) -> bool:
        """Whether it enters no verdict: a localizer, or a run whose purpose is unknown."""
        return not self.is_answering and self.role in (None, "localizer")

    @cached_property
    def has_open_phases(self) -> bool:
        """Whether the signals decide when some of its phases end."""
        return any(phase.is_open for phase in self.plan.phases)

    @cached_property
    def outputs(self) -> list[str]:
        """Those that one of its phases allows."""
        phases = {phase.name for phase in self.plan.phases}
        return [name for name, rule in self.protocol.outputs.items() if phases & {*rule.phases}]

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.protocol, self.plan)

    @cached_property
    def _last_endings(self) -> Endings:
        given = {c.name: c.value for c in self.decisions.changes if c.cause != "measure"}
        return Endings(self.protocol.with_values(given), self.plan)

    def ends_alike(self, phases: Collection[str]) -> bool:
        """Tell whether the cue has no say in when these phases end, as the run began and ended."""
        return self.endings.are_alike(phases) and self._last_endings.are_alike(phases)


def judged_run(run: Run, is_blinded: bool | None = None) -> JudgedRun:
    """A run that was recorded blind counts as blinded, unless the caller knows better."""
    journal = JournalReader(run.journal)
    assert journal.header.run is not None  # the EEG between runs gives no `Run`
    was_down = run.summary["rejected"]["by_cause"].get("display")
    unseen = _unseen_ticks(journal) if was_down else ()
    header, decisions = journal.header, ShownDecisions()
    if journal.protocol.has_rules:
        is_blinded = header.is_blinded if is_blinded is None else is_blinded
        decisions = shown_decisions(journal, read_contents(journal)[1], is_blinded)
    plan = journal.header.run
    return JudgedRun(run, journal.protocol, plan, header.eeg.labels, unseen, decisions)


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
    """Spell out how a column is computed. Two protocols may use one name for different things.

    A parameter that moves during a run, such as a gain on a staircase, counts by its name.
    """
    signal = protocol.signals[name := column.partition(".")[0]]
    settings = signal.model_dump()
    for key in describe_signal(signal).live_keys if protocol.parameters else ():
        used = {
            each: None if parameter.live or parameter.staircase else protocol.values[each]
            for each, parameter in protocol.parameters.items()
            if any(place[:3] == ("signals", name, key) for place in protocol.places_of(each))
        }
        if None in used.values():
            settings[key] = protocol.model_dump()["signals"][name][key], used
    sources = [definition_of(protocol, each) for each in signal.needs().columns()]
    return repr((settings, protocol.reference, sources))


def session_places(runs: Sequence[JudgedRun]) -> list[int]:
    """Return for each run the place of its session, from 0."""
    parents = [each.run.folder.parent for each in runs]
    places = {parent: place for place, parent in enumerate(dict.fromkeys(parents))}
    return [places[parent] for parent in parents]
