"""What a signal kind provides, and what the engine gives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.computation import LATEST, Computation
from rtbci.config.settings import Settings
from rtbci.config.yaml_tree import Place
from rtbci.formulas.formula import Formula
from rtbci.messages import EegInfo, Json, Phase, Volume
from rtbci.models import Model
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.inputs import RoiInput
from rtbci.signals.learnt_filter import LearntFilter
from rtbci.signals.region_source import RegionSource
from rtbci.watch.inputs import InputWatch

T = TypeVar("T")


@dataclass(eq=False)
class Span:
    """One occurrence of a phase, placed on the run's samples.

    Attributes
    ----------
    phase
        Has its `name`, its planned `duration`, its `trial` from 1 and the trial's varied `values`.
    start : int
        Its first sample.
    stop : int or None
        The sample after its last. None while it lasts.

    Examples
    --------
    >>> from rtbci.extend import example_run
    >>> _, blocks = example_run()
    >>> [(span.phase.name, span.start) for block in blocks for span in block.started]
    [('rest', 0), ('left', 400)]
    """

    phase: Phase
    start: int
    stop: int | None = None


@dataclass(frozen=True)
class PlacedVolume:
    volume: Volume
    span: Span | None  # the phase that holds its midpoint
    ends_span: bool  # the next volume belongs to another phase


@dataclass(frozen=True)
class Block:
    """Everything since the last tick. Blocks are the same however the input was chunked.

    Attributes
    ----------
    start, stop : int
        The number of its first sample in the run, from 0, and of the one after its last.
    eeg : ndarray, shape (samples, channels)
        In the source's units, and NaN in a gap. The next block overwrites it.
    started : sequence of Span
        The phases that began in it.
    span : Span or None
        The phase of its last sample.
    phase : str
        That phase's name. Empty in a pause, and outside the phases.
    volumes : sequence
        The fMRI volumes that arrived. Each has a `volume`, with its `input`, `number`, `values`,
        `has_moved` and `realignment`, and the `span` that holds the volume's midpoint.
    is_last : bool
        Whether it is what remains after the run's last tick. No value is read after it.
    is_spoilt : bool
        Whether it has an artefact.

    Examples
    --------
    >>> from rtbci.extend import example_run
    >>> _, blocks = example_run()
    >>> block = next(blocks)
    >>> block.phase, block.start, block.stop
    ('rest', 0, 25)
    """

    start: int
    eeg: Floats
    started: Sequence[Span]
    span: Span | None
    volumes: Sequence[PlacedVolume]
    is_last: bool = False
    is_spoilt: bool = False
    # A faulty input takes a moment to notice. In the block in which it stops a signal, this is the
    # sample at which it may have begun.
    faulty_since: int | None = None
    # The new samples of each input such as EMG, in µV. A NaN stands for any that are unusable.
    sampled: Mapping[str, Floats] = field(default_factory=dict)
    repaired: tuple[int, ...] = ()  # the columns that are marked bad, and made from neighbours

    @property
    def stop(self) -> int:
        return self.start + len(self.eeg)

    @property
    def phase(self) -> str:
        return self.span.phase.name if self.span else ""


class ChannelChoice(NamedTuple):
    """The columns of the EEG that one buffer reads."""

    columns: tuple[int, ...]
    is_by_name: bool  # False if it takes every EEG channel


@dataclass(frozen=True)
class Context:
    """What a signal is built for. The engine makes one for each signal of each run.

    Attributes
    ----------
    name : str
        The signal's name in the protocol.
    eeg
        Has the EEG's `labels`, and its `rate` in Hz before decimation.
    update_rate : float
        Ticks a second.
    input_name : str
        The input that the signal reads.
    roi
        That input's `channels` and `tr`, if it is an ROI input. Otherwise None.
    model : Model or None
        What the signal has learnt in earlier runs.
    trains : bool
        Whether it is to learn from this run.

    Examples
    --------
    >>> from rtbci.extend import example_run
    >>> context, _ = example_run()
    >>> context.eeg.labels, context.update_rate, context.trains
    (('C3', 'C4'), 8, False)
    """

    name: str
    eeg: EegInfo
    update_rate: float
    reference: tuple[str, ...] = ()
    input_name: str = ""
    roi: RoiInput | None = None
    model: Model | None = None
    source_filters: Model | None = None
    trains: bool = False
    computation: Computation = LATEST  # an older one, while an old run is verified
    # Artefact limits apply to the channels in use, and only a built signal knows which those are.
    # So each buffer reports its channels to whoever builds the signal.
    report_channels: Callable[[ChannelChoice], None] | None = None
    watch: InputWatch | None = None  # tells each buffer when its inputs are faulty
    run_name: str = ""
    models: Mapping[str, Model] = field(default_factory=dict)  # of all signals, for derivations
    definition: Json | None = None  # of a signal with a baseline run: what the baseline rests on
    sampled: EegInfo | None = None  # the channels of its input, if that is one such as EMG
    report_warning: Callable[[str], None] | None = None  # for the operator, before the session


class Signal(ABC):
    """A computation with state, and with no clock, thread or I/O.

    The engine calls `advance`, `read` and `take_work` at each tick, and `prepare` and `accept`
    between ticks, all on the thread that steps it. After the run it calls `summary` and `model`
    once, on a thread where they may take seconds. No two calls overlap.

    Examples
    --------
    >>> from rtbci.extend import Signal, example_run
    >>> class TicksInPhase(Signal):
    ...     ticks = 0
    ...     def advance(self, block):
    ...         self.ticks = 1 if block.started else self.ticks + 1
    ...     def read(self, others):
    ...         return [self.ticks]
    >>> signal, (_, blocks) = TicksInPhase(), example_run()
    >>> for block in blocks:
    ...     signal.advance(block)
    >>> signal.read({})
    [16]
    """

    @abstractmethod
    def advance(self, block: Block) -> None:
        """Take in the next block."""

    @abstractmethod
    def read(self, others: Mapping[str, float]) -> Sequence[float]:
        """Return a value or NaN for each column, given this tick's other signals."""

    def prepare(self) -> None:
        """Get ahead with the next tick, now that nothing waits. This must change no result."""
        return

    def take_work(self) -> Callable[[], Json] | None:
        """Return slow work, if there is any.

        It runs on another thread while ticks go on, so give it copies of what it needs. It
        returns a dict of plain data, which is recorded and comes to `accept`, in order.
        """
        return None

    def accept(self, result: Json) -> None:
        """Take the result of the oldest work that was handed out."""
        raise NotImplementedError("a signal that hands out work must accept its result")

    def model(self) -> Model | None:
        """Return what the next run is to start from. This is asked once the run is over."""
        return None

    def summary(self) -> Json | None:
        """Return the entry for summary.json. With None, it is the signal's mean in each phase."""
        return None


class AdjustableSignal(Signal):
    """A signal that follows a parameter in mid-run. Its description lists the `live_keys`."""

    @abstractmethod
    def adjust(self, settings: Any) -> None:
        """Take settings of its own kind that differ in those keys, from the next tick on."""


class EarlierPhase(NamedTuple):
    """A phase of an earlier run, and how long it must last."""

    run: str
    phase: str
    seconds: float


@dataclass(frozen=True)
class Needs:
    """What a signal's settings refer to, so that a wrong name is reported on its line.

    Each key is a place: the path of keys to the setting, such as ``("baseline", "phase")``.
    ``|`` joins two.

    Parameters
    ----------
    signals, phases, rois : mapping of place to str
        The columns, phases and ROIs that must exist. Signals named here are computed first.
    seconds : mapping of place to float
        How long the phase at the same place must last.
    reach : mapping of place to float
        Seconds past a phase's start, which must lie within a trial.
    formulas : mapping of place to Formula
        For rtbci's own kinds. Their columns are computed first, and their units must fit.
    earlier : mapping of place to EarlierPhase
        For rtbci's own kinds: where the signal takes a baseline, which is then its model.

    Examples
    --------
    >>> from rtbci.extend import Needs
    >>> needs = Needs(signals={("of",): "mu"}) | Needs(phases={("during",): "left"})
    >>> needs.signals, needs.phases
    ({('of',): 'mu'}, {('during',): 'left'})
    """

    signals: Mapping[Place, str] = field(default_factory=dict)
    phases: Mapping[Place, str] = field(default_factory=dict)
    rois: Mapping[Place, str] = field(default_factory=dict)
    seconds: Mapping[Place, float] = field(default_factory=dict)
    reach: Mapping[Place, float] = field(default_factory=dict)
    formulas: Mapping[Place, Formula] = field(default_factory=dict)
    earlier: Mapping[Place, EarlierPhase] = field(default_factory=dict)

    def columns(self) -> list[str]:
        """Return every column that is read, by name or in a formula."""
        in_formulas = (column for each in self.formulas.values() for column in each.columns)
        return [*self.signals.values(), *in_formulas]

    def __or__(self, other: "Needs") -> "Needs":
        names = [each.name for each in fields(self)]
        return Needs(**{name: {**getattr(self, name), **getattr(other, name)} for name in names})


class SignalSettings(Settings):
    """A signal as a protocol describes it. A kind of signal is a subclass of this.

    Settings are frozen, so any thread may ask them anything. The engine calls `build` before
    each run.

    Examples
    --------
    >>> from rtbci.extend import Column, SignalDescription, SignalSettings, Window
    >>> class PeakSettings(SignalSettings):
    ...     window: Window = 1.0
    ...     def __rtbci_describe__(self):
    ...         return SignalDescription(Column("Peak", "µV"), f"the peak in {self.window:g} s")
    ...     def build(self, context):
    ...         ...  # returns a Signal
    >>> PeakSettings(kind="lab_peak", window="500 ms").__rtbci_describe__().methods
    'the peak in 0.5 s'
    """

    # Plug-ins were told that every other plain name is theirs, so add no member here or to Signal.
    # What more rtbci needs to know of a kind becomes a field of SignalDescription.

    # A kind of input, "sampled" for any that has samples, or None if it reads only other signals.
    input_kind: ClassVar[str | None] = "eeg"

    kind: str
    input: str | None = None
    """Which input to read, where the protocol has several of the kind."""

    def __rtbci_describe__(self) -> SignalDescription:
        """Say what the signal is. By default it has its kind's name, and arbitrary units."""
        given = self.model_dump(mode="json")
        settings = (
            f"{k} {value}" for k, value in given.items() if value is not None and k != "kind"
        )
        return SignalDescription(
            Column(self.kind.replace("_", " ").capitalize()),
            f"of the kind {self.kind} ({', '.join(settings)})",
            reads_every_channel=given.get("channels", ()) is None,
        )

    def parts(self) -> tuple[str, ...]:
        """Name the values, for columns `signal.part`. The empty name is the column `signal`."""
        return ("",)

    def needs(self) -> Needs:
        """Return the signals, phases and ROIs that the settings name."""
        return Needs()

    def sources(self) -> Mapping[Place, RegionSource]:
        """Return the regions among its fields, whose filters must be ready before the run."""
        return fields_of_type(self, RegionSource)

    def delay(self, tr: float = 0.0) -> float:
        """Return the mean seconds by which a value lags what it reads. `tr` is its ROI input's."""
        return 0.0

    @abstractmethod
    def build(self, context: Context) -> Signal:
        """Return a fresh signal for one run. Raise InputError if it does not fit the EEG."""


def fields_of_type(settings: SignalSettings, wanted: type[T]) -> dict[Place, T]:
    """Return those of a signal's settings, and of the entries of its lists, that are of a type."""
    values: dict[Place, object] = {}
    for name, about in type(settings).model_fields.items():
        key, value = about.alias or name, getattr(settings, name)
        is_list = isinstance(value, tuple | list)
        values |= {(key, i): each for i, each in enumerate(value)} if is_list else {(key,): value}
    return {place: each for place, each in values.items() if isinstance(each, wanted)}


def filters_of(settings: SignalSettings) -> dict[Place, str]:
    """Return the signals whose spatial filters it has as derivations."""
    found = fields_of_type(settings, LearntFilter).items()
    return {place: each.spatial_filter for place, each in found}


def describe_signal(settings: SignalSettings) -> SignalDescription:
    """Return what a signal's kind says about it."""
    return settings.__rtbci_describe__()


def describe_parts(settings: SignalSettings) -> dict[str, Column]:
    """Return each part's column. Beside a main column, others are charted only if described."""
    description, parts = describe_signal(settings), settings.parts()
    beside = replace(description.column, is_charted=False) if "" in parts else description.column
    return {p: description.parts.get(p, beside if p else description.column) for p in parts}
