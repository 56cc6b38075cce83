"""What a source kind provides."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple, Self

from msgspec import Struct
from msgspec.structs import replace
from pydantic import AfterValidator, WithJsonSchema

from rtbci.cleaning.settings import Steps
from rtbci.config.settings import Settings
from rtbci.errors import InputError
from rtbci.files.description import describe_eeg
from rtbci.messages import EegInfo, Marker, Note, Samples, SourceMarker
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.signals.inputs import RoiInput
from rtbci.units import Duration, Hertz, from_text, microvolts_per


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def read_address(given: object) -> HostPort:
    match = re.fullmatch(r"(?:([A-Za-z0-9.-]{1,253}):)?([0-9]{1,5})", str(given).strip())
    if not match or int(match[2]) > 65535:
        raise ValueError(f"cannot read '{str(given)[:60]}'. Write it like 127.0.0.1:5555.")
    return HostPort(match[1] or "127.0.0.1", int(match[2]))


Address = Annotated[
    HostPort, from_text(read_address, str), WithJsonSchema({"type": ["string", "integer"]})
]


class RoiReading(Struct, frozen=True):
    """One volume's values, as the scanner side numbered it, if it did."""

    time: float
    number: int | None
    values: tuple[float, ...]  # empty if they could not be read
    motion: float | None = None  # framewise displacement in mm, where the source measures it
    has_moved: bool = False  # by more than the rig allows, so the values are not to be used
    is_placed: bool = False  # `number` already counts from the run's start


Pulled = Samples | Marker | SourceMarker | Note


class EegSource(ABC):
    info: EegInfo
    counts_samples = False  # its stamps are a count, so any step of more than one sample is a gap

    @abstractmethod
    def pull(self, wanted: int, timeout: float) -> Sequence[Pulled]:
        """Wait until `wanted` samples are in or time is up, and return all that have come.

        A `Marker` is timed on the clock of the samples' stamps, a `SourceMarker` on the local one.
        """

    def measured_offset(self) -> float | None:
        """Return what turns a timestamp into local time, if the source can measure it."""
        return None


class RoiSource(ABC):
    @abstractmethod
    def poll(self) -> list[RoiReading | Note]:
        """Return what has come, without waiting."""

    @property
    def is_localizing(self) -> bool:
        """Whether the present run is to place the ROIs."""
        return False

    def prepare(self, run: PlannedRun, session_folder: Path) -> None:
        """Get ready for a run, before the scanner starts. Raise InputError if it cannot work."""
        return

    def begin(self, start: float, dummies: int | None) -> None:
        """Volume 0 starts at `start`, after so many triggers. Without a trigger that is None.

        The processing thread calls this, so it must not wait.
        """
        return

    def finish(self, run_folder: Path, is_complete: bool) -> list[str]:
        """Do what the run's end calls for, however long it takes. Return what to tell."""
        return []

    def check(self) -> tuple[bool, str]:
        """Return whether all is well, and what the input does, for `rtbci check --rig`."""
        return True, "opens"


@dataclass(frozen=True)
class SourceContext:
    """What a source is opened for."""

    where: str  # the rig and the input, for messages
    markers_id: str  # the source id of this session's rtbci-markers
    cleanup: ExitStack  # closes what the source opens


def _is_a_voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError(f"'{unit[:40]}' is not a voltage. Use uV, mV, V or a step, like 0.1 uV.")
    return unit


class SourceSettings(Settings):
    """An input as a rig describes it."""

    supplies: ClassVar[tuple[str, ...]]  # kinds of input

    source: str

    def for_protocol(self, protocol: Protocol, where: str) -> Self:
        """Return these settings, with whatever depends on the protocol checked and settled."""
        return self

    def open_eeg(self, wiring: SourceContext) -> EegSource:
        raise NotImplementedError

    def open_roi(self, wiring: SourceContext, roi: RoiInput) -> RoiSource:
        raise NotImplementedError


class EegSourceSettings(SourceSettings):
    """What any amplifier can be told."""

    supplies: ClassVar[tuple[str, ...]] = ("eeg",)

    unit: Annotated[str, AfterValidator(_is_a_voltage)] | None = None
    """Stands in for the unit that the source gives, or lacks."""
    labels: tuple[str, ...] | None = None
    """Stands in for the channel names: one for every column, in order."""
    max_step: Duration | None = None
    """A longer step between timestamps is a gap. Found from the stream if left out."""

    notch: Hertz | None = None
    """The mains frequency, to filter out."""
    clean: Steps = ()
    """Steps that remove an MR scanner's artefacts. The raw EEG is what is recorded."""

    def correct(self, info: EegInfo) -> EegInfo:
        """Apply what the rig knows better than the source."""
        if self.labels is not None:
            if len(self.labels) != len(info.labels):
                raise InputError(
                    f"{info.name} has {len(info.labels)} channels, but the rig's `labels` names "
                    f"{len(self.labels)}. List every column, in order."
                )
            blank = [""] * len(self.labels)
            named = describe_eeg(info.name, self.labels, blank, blank, info.rate, info.dtype)
            is_eeg = tuple(a and b for a, b in zip(info.is_eeg, named.is_eeg, strict=True))
            info = replace(info, labels=self.labels, is_eeg=is_eeg)
        if self.unit is not None:
            info = replace(info, scales=(microvolts_per(self.unit),) * len(info.labels))
        clean = tuple(step.model_dump(mode="json") for step in self.clean)
        return replace(info, max_step=self.max_step or info.max_step, notch=self.notch, clean=clean)
