"""What a signal kind provides, and what the engine gives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from rtbci.arrays import Floats
from rtbci.config.settings import Settings
from rtbci.config.yaml_tree import Place
from rtbci.messages import EegInfo, Json, Phase, Volume
from rtbci.models import Model
from rtbci.signals.inputs import RoiInput
from rtbci.signals.region_source import RegionSource


@dataclass(eq=False)
class Span:
    """A phase, placed on the run's samples."""

    phase: Phase
    start: int
    stop: int | None = None  # None while it lasts


@dataclass(frozen=True)
class PlacedVolume:
    volume: Volume
    span: Span | None  # the phase that holds its midpoint
    ends_span: bool  # the next volume belongs to another phase


@dataclass(frozen=True)
class Block:
    """Everything since the last tick. Blocks are the same however the input was chunked."""

    start: int  # the number of its first sample in the run, from 0
    eeg: Floats  # (samples, channels) in the source's units, NaN in a gap; valid until the next
    started: Sequence[Span]  # the phases that began in it
    span: Span | None  # the phase of its last sample
    volumes: Sequence[PlacedVolume]
    is_last: bool = False  # what remains after the run's last tick
    is_spoilt: bool = False  # by an artefact

    @property
    def stop(self) -> int:
        return self.start + len(self.eeg)


@dataclass(frozen=True)
class Context:
    """What a signal is built for."""

    name: str
    eeg: EegInfo
    update_rate: float
    reference: tuple[str, ...] = ()
    input_name: str = ""
    roi: RoiInput | None = None
    model: Model | None = None  # what the signal has learnt in earlier runs
    source_filters: Model | None = None
    trains: bool = False  # whether it is to learn from this run
    named_columns: set[int] = field(default_factory=set)  # taps add those that settings name
    read_columns: set[int] = field(default_factory=set)  # and here all that they read


class Signal(ABC):
    """A computation with state, and with no clock, thread or I/O."""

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
        """Return slow work, if there is any. Its result comes to `accept`, in order."""
        return None

    def accept(self, result: Json) -> None:
        raise NotImplementedError("a signal that hands out work must accept its result")

    def model(self) -> Model | None:
        """Return what the next run is to start from. This is asked once the run is over."""
        return None

    def summary(self) -> Json | None:
        """Return the entry for summary.json. With None, it is the signal's mean in each phase."""
        return None


@dataclass(frozen=True)
class Needs:
    """What a signal's settings refer to, by place, so that a wrong name is reported on its line."""

    signals: Mapping[Place, str] = field(default_factory=dict)
    phases: Mapping[Place, str] = field(default_factory=dict)
    rois: Mapping[Place, str] = field(default_factory=dict)
    seconds: Mapping[Place, float] = field(default_factory=dict)  # that those phases must last
    reach: Mapping[Place, float] = field(default_factory=dict)  # seconds past a phase's start


class SignalSettings(Settings):
    """A signal as a protocol describes it."""

    input_kind: ClassVar[str | None] = "eeg"  # None if it reads only other signals

    kind: str
    input: str | None = None
    """Which input to read, where the protocol has several of the kind."""

    @property
    def quantity(self) -> str:
        """What its values are, for titles and units."""
        return self.kind

    def parts(self) -> tuple[str, ...]:
        """Name the values, for columns `signal.part`. The empty name is the column `signal`."""
        return ("",)

    def needs(self) -> Needs:
        return Needs()

    def sources(self) -> Mapping[Place, RegionSource]:
        """Return the regions that it reads, whose filters must be ready before the run."""
        return {}

    def delay(self, tr: float = 0.0) -> float:
        """Return the mean seconds by which a value lags what it reads. `tr` is its ROI input's."""
        return 0.0

    @abstractmethod
    def build(self, context: Context) -> Signal:
        """Return a fresh signal for one run. Raise InputError if it does not fit the EEG."""
