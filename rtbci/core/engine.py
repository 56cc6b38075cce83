"""The engine: messages in, ticks out. The same inputs in the same order give the same bits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from msgspec import Struct

from rtbci.channels import MOST_CHANNELS
from rtbci.cleaning.cleaner import TEMPLATES, Cleaner
from rtbci.computation import LATEST, Computation
from rtbci.core.bad_channels import Repair
from rtbci.core.blocks import BlockCutter, Timeline
from rtbci.core.interruptions import Interruptions
from rtbci.core.levels import FeedbackLevels
from rtbci.core.phase_means import PhaseMeans
from rtbci.core.rules import Rules
from rtbci.core.sampled import SampledInputs
from rtbci.core.sham import Sham
from rtbci.decisions import Decision, RunDecisions
from rtbci.decoding.own import classifier_key
from rtbci.dsp.libraries import load_scipy
from rtbci.errors import InputError
from rtbci.messages import (
    Classified,
    ClockOffset,
    Deferred,
    DisplayState,
    EegInfo,
    End,
    Feedback,
    Input,
    Job,
    JobDone,
    Json,
    KnownFaults,
    Late,
    MarkedBad,
    Note,
    Output,
    OutputsHeld,
    Overloaded,
    Phase,
    Query,
    Samples,
    SetParameter,
    SourceMarker,
    Start,
    StreamOffset,
    StreamSamples,
    Tick,
    Uncued,
    Volume,
)
from rtbci.models import Model, plain_data
from rtbci.protocol.baselines import definition
from rtbci.protocol.checks import signal_order, signals_behind
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.protocol.rule_checks import rule_columns
from rtbci.protocol.sampled import describe_input, with_all_inputs
from rtbci.signals.artefacts import ArtefactDetector, named_columns
from rtbci.signals.asking import AskingSignal
from rtbci.signals.base import (
    AdjustableSignal,
    Block,
    ChannelChoice,
    Context,
    Signal,
    describe_signal,
)
from rtbci.signals.deferring import DeferringSignal
from rtbci.signals.reference import grid_site
from rtbci.signals.region_source import SOURCE_FILTERS
from rtbci.watch.inputs import InputWatch

REJECTED = "rejected"  # its name in jobs and in the summary
LOWEST_RATE, HIGHEST_RATE = 20, 100_000
MOST_VALUES_A_SECOND = 20_000_000


class PlacedPhase(Struct, frozen=True):
    """A phase as it fell on the samples."""

    phase: Phase
    start: int
    stop: int


class RunResult(Struct, frozen=True, tag="Outcome"):
    """What a run came to."""

    samples: int  # lost ones included
    ticks: int
    gaps: list[tuple[int, int]]  # first lost sample, and how many
    steps_back: int  # timestamps that were no later than the one before
    true_rate: float | None
    events: list[PlacedPhase]
    signals: Json
    feedback: Json
    models: dict[str, Model]
    decisions: RunDecisions | None = None  # of a protocol with parameters, outcomes or outputs


class Engine:
    """Computes one run: samples, phases and volumes go in, and feedback, ticks and jobs come out.

    It has no clock and does no I/O, so a live run, a replay and `verify` all use it alike. One
    thread calls `step` and `prepare`. Once the run has ended, another may call `result`.

    At each tick it watches the inputs, cleans the block, repairs bad channels and looks for
    artefacts. It then computes the signals that feedback waits for, yields the feedback and
    what the rules decide, and computes the rest.

    With `defers`, it leaves the slow arithmetic of signals that only inform, such as the geometry
    of `skill`, to its driver, as `Deferred` work. That changes when results come, and no result.

    With `anew` it gives no ticks, and only takes those signals to their `summary_of`, by the
    latest computation. That gives an old run the measures that were added since.

    With `is_collecting`, decoders only cut their trials, for training on many recordings.
    """

    def __init__(
        self,
        protocol: Protocol,
        run: PlannedRun,
        eeg: EegInfo,
        models: Mapping[str, Model] | None = None,
        sham: Sham | None = None,
        anew: Sequence[str] = (),
        is_collecting: bool = False,
        defers: bool = False,
    ) -> None:
        _check_limits(eeg, protocol.update_rate)
        load_scipy()
        models, eeg = models or {}, with_all_inputs(protocol, eeg)
        self._sampled = SampledInputs(protocol, eeg)
        self._timeline = Timeline(eeg.rate, protocol.roi_inputs)
        self._cutter = BlockCutter(eeg, protocol.update_rate, self._timeline)
        choices: list[ChannelChoice] = []
        is_watched = protocol.computation >= Computation.SECOND and not eeg.is_clock
        self.watch = InputWatch(eeg, protocol.update_rate) if is_watched else None
        self._faults: list[Json] | None = None  # as at the run's end, since the watch goes on
        shared = Context(
            REJECTED,
            eeg,
            protocol.update_rate,
            protocol.reference,
            computation=protocol.computation,
            report_channels=choices.append,
            watch=self.watch,
        )
        self._signals = {
            name: _build(protocol, name, run, shared, models, is_collecting)
            for name in protocol.signals
        }
        latest = replace(shared, computation=LATEST)
        self._signals |= {name: _build(protocol, name, run, latest, models) for name in anew}
        self._anew = anew
        self._asking = {n: s for n, s in self._signals.items() if isinstance(s, AskingSignal)}
        # What a driver needs to answer the queries, by signal.
        self.classifiers = {n: setup for n, s in self._asking.items() if (setup := s.setup)}
        self._descriptions = {name: describe_signal(s) for name, s in protocol.signals.items()}
        self._trains = run.train
        self.protocol = protocol  # with the parameters' present values
        self._rules = Rules(protocol, run, shared) if protocol.has_rules and not anew else None
        self._detector = ArtefactDetector(protocol.artefacts, shared, tuple(choices))
        self._signals[REJECTED] = self._detector
        self._usable_ticks = 0
        self.named_columns = named_columns(choices)  # of the EEG: those that the protocol names
        self._sampled.refuse_as_eeg(self.named_columns, protocol.reference)
        if self.watch:
            self.watch.start(_electrodes(eeg, self.named_columns))
        self._repair = Repair(eeg)
        templates = models.get(TEMPLATES)
        self._cleaner = Cleaner(eeg, templates, protocol.computation) if eeg.clean else None
        if self._cleaner:
            self.named_columns |= self._cleaner.named_columns
        owners = protocol.columns()
        self._values = dict.fromkeys(owners, math.nan)
        self._columns = {name: [c for c in owners if owners[c] == name] for name in self._signals}
        self._drivers = protocol.driver_columns()
        self._urgent, others = _split_by_urgency(protocol, sham)
        unread = {name: self._signals[name] for name in others if name in _unread(protocol)}
        self._deferring = {n: s for n, s in unread.items() if isinstance(s, DeferringSignal)}
        self._others = [name for name in others if name not in self._deferring]
        self.defers, self._is_overloaded = defers and bool(self._deferring), False
        self._levels = FeedbackLevels(protocol, run, eeg.rate, sham)
        self._means = PhaseMeans(protocol)
        self._interruptions = Interruptions(protocol.computation)
        self._rate, self._offset = eeg.rate, 0.0
        self._jobs = 0

    @property
    def samples_missing(self) -> int:
        """How many more samples complete the next tick."""
        return self._cutter.samples_missing

    @property
    def has_samples(self) -> bool:
        return self._cutter.count > 0

    @property
    def rejected_share(self) -> float:
        return self._detector.share

    @property
    def usable_share(self) -> float | None:
        """The share of ticks whose EEG came, and was clean, free of faults and not rejected."""
        if not self.protocol.has_eeg:
            return None
        return self._usable_ticks / max(self._cutter.ticks, 1)

    @property
    def cleaning_state(self) -> tuple[bool, dict[str, str]] | None:
        """Whether the cleaned EEG can be used, and a few words for each step."""
        return self._cleaner.state if self._cleaner else None

    def signal(self, name: str) -> Signal:
        return self._signals[name]

    @property
    def has_troubled_classifier(self) -> bool:
        return any(signal.is_in_trouble for signal in self._asking.values())

    def withholds_feedback(self, stamp: float) -> bool:
        """Tell whether the newest tick, of this stamp, was late or had no display."""
        return self._interruptions.withholds_feedback(stamp)

    def take_notes(self, time: float) -> list[Note]:
        """Return what the operator should hear about the EEG. This changes no result."""
        tellers = (self._cleaner, self.watch, self._sampled, self._detector, *self._asking.values())
        return [note for teller in tellers if teller for note in teller.take_notes(time)]

    def step(self, message: Input) -> Iterator[Output]:
        """Take one input. The work happens as the outputs are drawn, so draw them all."""
        match message:
            case Samples(stamps, data):
                for block in self._cutter.cut(stamps, self._offset, data):
                    yield from self._tick(block)
            case Start():
                self._cutter.start_at(message.time)
            case ClockOffset():
                self._offset = message.offset
            case StreamSamples() | StreamOffset():
                self._sampled.receive(message)
            case SourceMarker() if self._cleaner:
                self._cleaner.receive(message)
            case Phase():
                self._timeline.announce(message)
            case Volume():
                self._timeline.receive(message)
            case JobDone():
                self._signals[message.signal].accept(message.result)
            case Classified() if not self._anew:
                self._asking[message.signal].take_answer(message)
            case DisplayState() | Late() | Uncued():
                self._interruptions.take(message)
            case Overloaded():
                self._is_overloaded = message.is_overloaded
            case MarkedBad():
                self._repair.mark(message.columns)
                if self.watch:
                    self.watch.replace(self._repair.donors)
            case KnownFaults() if self.watch:
                self.watch.resume(message)
            case SetParameter() if self._rules:
                yield from self._follow(self._rules.set(message))
            case OutputsHeld() if self._rules:
                self._rules.are_outputs_held = message.is_held
            case End():
                for block in self._cutter.fill_until(message.time):
                    yield from self._tick(block)
                remainder = self._checked(self._cutter.remainder())
                for name in self._anew or (*self._urgent, *self._others, *self._deferring):
                    self._signals[name].advance(remainder)
                # Who stops a run early must not wait for a training that will not be used.
                yield from (q for q in self._queries() if not (q.labels and message.reason))
                self._faults = self.watch.log.summary() if self.watch else None
                if self._rules:
                    yield from self._follow(self._rules.end(is_complete=not message.reason))

    def prepare(self) -> None:
        """Do some of the next tick's work now. Whether this is called changes no result."""
        for name, signal in self._signals.items():
            if name not in self._deferring:
                signal.prepare()
        if not self.defers:
            self.prepare_deferred()

    def prepare_deferred(self) -> None:
        """As `prepare`, for the thread that does the `Deferred` work."""
        for signal in self._deferring.values():
            signal.prepare()

    def _checked(self, block: Block) -> Block:
        cleaner, watch = self._cleaner, self.watch if len(block.eeg) else None
        if watch:  # first, as subtracting a template would give a dead input a signal
            watch.take(block.eeg)
        times, last = self._cutter.times_of(block), self._cutter.last_time
        self._interruptions.advance(times[0] if len(times) else last, last)
        self._detector.is_display_down = self._interruptions.has_no_cues
        block = self._interruptions.without_uncued_volumes(block)
        if cleaner and not cleaner.apply(block.eeg, times, block.start):
            block = replace(block, is_spoilt=True)
        if watch:
            watch.judge(None if block.is_spoilt else block.eeg)
            if watch.found_since is not None:
                block = replace(block, faulty_since=watch.found_since)
        has_step = self._repair.apply(block.eeg)
        if self._repair.donors:
            block = replace(block, repaired=tuple(self._repair.donors))
        block = self._sampled.add_to(block, last)
        if has_step:
            self._detector.forget_usual()
        self._detector.advance(block)
        return replace(block, is_spoilt=True) if self._detector.is_spoilt or has_step else block

    def _tick(self, block: Block) -> Iterator[Output]:
        tick, stamp, values = self._cutter.ticks, self._cutter.last_time, self._values
        block = self._checked(block)
        if self._anew:
            for name in self._anew:
                self._signals[name].advance(block)
            self._detector.take_work()  # its result is in the journal
            if self.watch:
                self.watch.examine()
            return
        if (rules := self._rules) and block.started:
            yield from self._follow(rules.begin_tick(block))
        self._compute(self._urgent, block)
        is_withheld = self._interruptions.withholds_feedback(stamp)
        outcome = rules.outcome if rules else ""
        levels = self._levels.levels(self._shown(values), block, is_withheld, outcome)
        drivers = tuple(math.nan if is_withheld else values[column] for column in self._drivers)
        yield Feedback(tick, stamp, drivers, levels, block.phase)
        if rules:
            yield from self._decide(rules, block)

        self._compute(self._others, block)
        rests = {}
        for name, signal in self._deferring.items():
            signal.advance(block)
            rests[name] = signal.defer(wants_values=not self._is_overloaded)
        if not (block.is_spoilt or (self.watch and self.watch.causes)):
            self._usable_ticks += self._sampled.has_eeg(block)
        is_blank = self._interruptions.has_no_display
        values = dict.fromkeys(values, math.nan) if is_blank else dict(values)
        if rules:
            rules.measure(block, values)
        jobs = self._new_jobs()

        def finish() -> list[Tick | Job]:
            for name, rest in rests.items():
                if (found := rest()) and not is_blank:
                    values.update(self._by_column(name, found))
            result = Tick(tick, stamp, block.phase, (*values.values(),))
            self._means.add(result, block)
            return [result, *jobs]

        yield from [Deferred(finish)] if self.defers else finish()
        yield from self._queries()
        if self.watch:
            self.watch.examine()

    def _new_jobs(self) -> list[Job]:
        jobs = []
        for name, signal in self._signals.items():
            if work := signal.take_work():
                self._jobs += 1
                jobs.append(Job(name, self._jobs, work))
        return jobs

    def _queries(self) -> list[Query]:
        return [query for signal in self._asking.values() for query in signal.take_queries()]

    def _decide(self, rules: Rules, block: Block) -> Iterator[Output]:
        tick, stamp, seen = self._cutter.ticks, self._cutter.last_time, self._levels.seen
        # A device must stop with the EEG, also if it follows only EMG or a value that is held.
        is_usable = not block.is_spoilt and self._sampled.has_eeg(block)
        yield from rules.switch(tick, stamp, block, seen if is_usable else {})
        yield from rules.judge(tick, stamp, stamp + self.samples_missing / self._rate, seen)

    def _follow(self, decisions: list[Decision]) -> list[Decision]:
        """Give the signals and the feedback the settings that a parameter has changed."""
        if self._rules and (protocol := self._rules.protocol) is not self.protocol:
            for name, settings in protocol.signals.items():
                signal = self._signals[name]
                if isinstance(signal, AdjustableSignal) and settings != self.protocol.signals[name]:
                    signal.adjust(settings)
            self._levels.adjust(protocol)
            self.protocol = protocol
        return decisions

    def _shown(self, values: dict[str, float]) -> dict[str, float]:
        return dict.fromkeys(values, math.nan) if self._detector.holds_feedback else values

    def _compute(self, names: Sequence[str], block: Block) -> None:
        for name in names:
            signal = self._signals[name]
            signal.advance(block)
            self._values.update(self._by_column(name, signal.read(self._values)))

    def _by_column(self, name: str, values: Sequence[float]) -> Iterator[tuple[str, float]]:
        finite = [value if math.isfinite(value) else math.nan for value in values]
        return zip(self._columns[name], finite, strict=True)

    def result(self) -> RunResult:
        """Sum the run up, after its End. This can take seconds: keep it off the live thread."""
        cutter = self._cutter
        elapsed = cutter.last_time - cutter.first_time
        events = [
            PlacedPhase(span.phase, span.start, cutter.count if span.stop is None else span.stop)
            for span in self._timeline.spans
            if span.phase.name
        ]
        summaries = {name: self.summary_of(name) for name in self._signals}
        models = {name: model for name, each in self._signals.items() if (model := each.model())}
        models |= {classifier_key(name): each.stored for name, each in self.classifiers.items()}
        for name, description in self._descriptions.items():
            if description.training:
                summaries[name] |= {"trained": name in self._trains and name in models}
        if self._faults is not None:
            summaries[REJECTED]["faults"] = self._faults
        if self._cleaner:
            summaries[REJECTED]["cleaning"] = self._cleaner.summary()
            if templates := self._cleaner.model():
                models[TEMPLATES] = templates
        true_rate = (cutter.count - 1) / elapsed if elapsed > 0 else None
        return RunResult(
            cutter.count,
            cutter.ticks,
            cutter.gaps,
            cutter.steps_back,
            true_rate,
            events,
            summaries,
            self._levels.summary(),
            models,
            self._rules.result() if self._rules else None,
        )

    def summary_of(self, name: str) -> Json:
        """Return a signal's entry of the summary, after the End."""
        own, description = self._signals[name].summary(), self._descriptions.get(name)
        wants_both = description and description.measures and description.has_phase_means
        if own and not wants_both:
            return plain_data(own)
        return self._means.summary(self._columns[name]) | plain_data(own or {})


def columns_needed(
    protocol: Protocol, runs: Sequence[PlannedRun], eeg: EegInfo, models: Mapping[str, Model]
) -> set[int]:
    """Return the EEG's columns that these runs name. Raise InputError if a run does not fit it."""
    measuring = {each.measure.run for each in protocol.parameters.values() if each.measure}
    later = [r for r in runs[1:] if r.train or protocol.run_settings(r.name).name in measuring]
    engines = (Engine(protocol, run, eeg, models) for run in (runs[0], *later))
    return {column for engine in engines for column in engine.named_columns}


def _check_limits(eeg: EegInfo, update_rate: float) -> None:
    channels = max(len(eeg.labels), 1)
    if not eeg.rate >= max(2 * update_rate, LOWEST_RATE):
        raise InputError(
            f"{eeg.name} has {eeg.rate:g} samples a second, too few for EEG at "
            f"{update_rate:g} ticks a second. Check the rate, or lower `update_rate`."
        )
    if channels > MOST_CHANNELS or eeg.rate > min(HIGHEST_RATE, MOST_VALUES_A_SECOND / channels):
        raise InputError(
            f"{eeg.name} has {channels:,} channels at {eeg.rate:g} Hz. The limits are "
            f"{MOST_CHANNELS:,} channels, {HIGHEST_RATE:,} Hz and {MOST_VALUES_A_SECOND:,} values "
            "a second. Send fewer channels, or lower the rate."
        )


def _electrodes(eeg: EegInfo, named: set[int]) -> list[int]:
    """One that was dead at the session's start no longer counts as EEG, but may still be named."""
    return [
        column
        for column, label in enumerate(eeg.labels)
        if eeg.is_eeg[column] or (column in named and grid_site(label))
    ]


def _build(
    protocol: Protocol,
    name: str,
    run: PlannedRun,
    shared: Context,
    models: Mapping[str, Model],
    is_collecting: bool = False,
) -> Signal:
    source, others = protocol.input_of(name), {each.name: each for each in shared.eeg.others}
    context = replace(
        shared,
        name=name,
        input_name=source,
        roi=protocol.roi_inputs.get(source),
        sampled=describe_input(others[source], shared.eeg) if source in others else None,
        model=models.get(name),
        source_filters=models.get(SOURCE_FILTERS),
        trains=name in run.train,
        run_name=run.name,
        models=models,
        definition=definition(protocol, name) if protocol.signals[name].needs().earlier else None,
    )
    training = describe_signal(protocol.signals[name]).training if is_collecting else None
    if training and training.collector:
        return training.collector(context)
    return protocol.signals[name].build(context)


def _split_by_urgency(protocol: Protocol, sham: Sham | None) -> tuple[list[str], list[str]]:
    """Return the signals that feedback or a rule waits for, and the rest, each in order."""
    controls = sham.control.values() if sham else ()
    columns = (*protocol.driver_columns(), *rule_columns(protocol), *controls)
    order, urgent = signal_order(protocol), signals_behind(protocol, columns)
    return [n for n in order if n in urgent], [n for n in order if n not in urgent]


def _unread(protocol: Protocol) -> set[str]:
    """Return the signals that no other signal reads, and no parameter measures."""
    measures = (each.measure for each in protocol.parameters.values() if each.measure)
    measured = signals_behind(protocol, (c for each in measures for c in each.needs().columns()))
    return set(protocol.signals).difference(measured, *signal_order(protocol).values())
