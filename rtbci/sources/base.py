"""What a kind of source provides: settings that a rig gives, and an open source that they make.

All other code knows sources only through these classes. Plug-ins get them from
`rtbci.extend_sources`, so their members are public.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from dataclasses import replace as replace_fields
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple, Self

from msgspec import Struct
from msgspec.structs import replace
from pydantic import AfterValidator

from rtbci.cleaning.settings import Steps, without_loops
from rtbci.config.settings import Settings
from rtbci.errors import InputError, listing
from rtbci.files.description import describe_eeg, relabelled
from rtbci.files.hints import Hints
from rtbci.files.limits import HIGHEST_RATE, LOWEST_RATE
from rtbci.messages import EegInfo, Marker, Note, Samples, SourceMarker
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.units import Duration, Hertz, microvolts_per

_RECORDABLE_TYPES = ("float64", "float32", "int64", "int32", "int16", "int8")  # those of XDF

Pulled = Samples | Marker | SourceMarker | Note


@dataclass(frozen=True)
class SourceContext:
    """What a source is given when it is opened.

    Attributes
    ----------
    where : str
        The rig and the input. Begin each error message with it.
    markers_id : str
        The LSL source id of this session's `rtbci-markers`.
    cleanup : contextlib.ExitStack
        Put on it whatever has to be closed when the session ends.
    kind : str
        The kind of the protocol's input. `open_eeg` is also asked for `emg`, `eog` and `misc`.
    folder : Path or None
        The session's folder, in that of its participant. A check has none.

    Examples
    --------
    >>> from rtbci.extend_sources import SourceContext
    >>> from contextlib import ExitStack
    >>> with ExitStack() as cleanup:
    ...     context = SourceContext("rig 'lab', input 'eeg'", "", cleanup)
    ...     _ = context.cleanup.callback(print, "closed")
    closed
    """

    where: str
    markers_id: str
    cleanup: ExitStack
    kind: str = "eeg"
    folder: Path | None = None


class RoiRequest(NamedTuple):
    """What the protocol wants from an ROI source.

    Attributes
    ----------
    channels : tuple of str
        The ROIs' names, in the order that each reading must have.
    tr : float
        The seconds from one volume to the next.

    Examples
    --------
    >>> from rtbci.extend_sources import RoiRequest
    >>> roi = RoiRequest(("left_m1", "right_m1"), tr=2.0)
    >>> means = {"right_m1": 790.0, "left_m1": 812.5}
    >>> tuple(means[name] for name in roi.channels)
    (812.5, 790.0)
    """

    channels: tuple[str, ...]
    tr: float


class RoiReading(Struct, frozen=True):
    """One fMRI volume's ROI values, as a source delivers them.

    Attributes
    ----------
    time : float
        When they arrived, from `now`.
    number : int or None
        The scanner side's number for the volume, which may start anywhere. With None, volumes
        are counted as they come.
    values : tuple of float
        One for each channel, NaN where it is missing. Empty if the volume could not be read.
    motion : float, optional
        The framewise displacement in mm, if the source measures it.
    has_moved : bool, optional
        The head moved too far, so the values are recorded but not used. It needs `motion`.
    is_placed : bool, optional
        `number` already counts from 0 at the run's start.
    realignment : tuple of float, optional
        The head's position against the reference volume: x, y and z in mm, then pitch, roll and
        yaw in radians. It needs `motion`.

    Examples
    --------
    >>> from rtbci.extend_sources import RoiReading
    >>> RoiReading(time=1042.0, number=7, values=(812.5, 790.0)).values
    (812.5, 790.0)
    """

    time: float
    number: int | None
    values: tuple[float, ...]
    motion: float | None = None
    has_moved: bool = False
    is_placed: bool = False
    realignment: tuple[float, ...] = ()


def describe_channels(
    name: str, labels: Sequence[str], rate: float, unit: str = "uV", dtype: str = "float64"
) -> EegInfo:
    """Describe an amplifier's channels, for `EegSource.info`.

    Parameters
    ----------
    name : str
        What messages and reports call the amplifier.
    labels : sequence of str
        A name for each column. One like `EOG` or `Trigger` is recorded, but is no EEG.
    rate : float
        The nominal samples per second.
    unit : str, optional
        What a value of 1 stands for, such as `V` or `0.1 uV`.
    dtype : str, optional
        The NumPy type of the samples: float64, float32, int64, int32, int16 or int8.

    Returns
    -------
    EegInfo
        The description, whose `labels` and `rate` are public.

    Examples
    --------
    >>> from rtbci.extend_sources import describe_channels
    >>> info = describe_channels("the headset", ["C3", "C4"], 250, unit="0.1 uV", dtype="int16")
    >>> info.labels, info.rate
    (('C3', 'C4'), 250.0)
    """
    if microvolts_per(unit) is None:
        raise InputError(f"{name}: '{unit}' is not a voltage. Use uV, mV, V or a step like 0.1 uV.")
    if dtype not in _RECORDABLE_TYPES:
        raise InputError(f"{name}: '{dtype}' cannot be recorded. Use {listing(_RECORDABLE_TYPES)}.")
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(
            f"{name}: {rate:g} Hz is out of range. Give {LOWEST_RATE:g} to {HIGHEST_RATE:,}."
        )
    return describe_eeg(name, labels, [unit] * len(labels), [""] * len(labels), rate, dtype)


class EegSource(ABC):
    """An open connection to an amplifier.

    One thread at a time calls it: first that of the checks before the session, and then the
    processing thread, through `Amplifier`. It must not block beyond the timeout that it is given.

    Attributes
    ----------
    info
        The channels and the rate, from `describe_channels`. It must not change.
    counts_samples : bool
        True if the timestamps are made by counting, so that one missing sample is a gap.
    counter_period : int or None
        After how many numbers a column such as `Counter` starts again, if that is known.

    Examples
    --------
    >>> from rtbci.extend_sources import EegSource, describe_channels
    >>> class Silent(EegSource):
    ...     info = describe_channels("a silent amplifier", ["C3", "C4"], rate=250)
    ...
    ...     def pull(self, wanted, timeout):
    ...         return []
    >>> Silent().pull(wanted=1, timeout=0.0)
    []
    """

    info: EegInfo
    counts_samples = False
    counter_period: int | None = None

    @abstractmethod
    def pull(self, wanted: int, timeout: float) -> Sequence[Pulled]:
        """Wait until `wanted` samples are in or `timeout` s are up, and return all that has come.

        A `Marker` is timed on the clock of the samples' stamps, a `SourceMarker` on the local one.
        """

    def measured_offset(self) -> float | None:
        """Return what to add to a timestamp to get local time.

        With None, it is estimated from when the samples arrive.
        """
        return None


@dataclass(frozen=True)
class RoiPicture:
    """Where ROIs have landed: lines for the operator, and a PNG file."""

    lines: tuple[str, ...]
    path: Path


class RoiSource(ABC):
    """An open connection to whatever gives ROI values.

    The processing thread calls `poll` and `begin`, which must not wait. So a source that reads a
    socket or a file does that on a thread of its own. `prepare` and `finish` are called between
    runs on the session's thread, while polling goes on, and may take their time.

    Examples
    --------
    >>> from rtbci.extend_sources import RoiSource
    >>> class Silent(RoiSource):
    ...     def poll(self):
    ...         return []
    >>> Silent().check()
    (True, 'opens')
    """

    @abstractmethod
    def poll(self) -> list[RoiReading | Note]:
        """Return what has come since the last call."""

    @property
    def is_localizing(self) -> bool:
        """Whether the present run is to place the ROIs, and so cannot be paused."""
        return False

    @property
    def gives_realignment(self) -> bool:
        """Whether its readings have the six parameters of head motion."""
        return False

    def prepare(self, run: PlannedRun, session_folder: Path) -> None:
        """Get ready for a run, before the scanner starts. Raise InputError if it cannot work."""
        return

    def begin(self, start: float, dummies: int | None) -> None:
        """Learn that volume 0 starts at `start`, after `dummies` triggers (None without any)."""
        return

    def finish(self, run_folder: Path, is_complete: bool) -> list[str]:
        """Do what the run's end calls for, and return lines for the operator."""
        return []

    def picture_to_approve(self, session_folder: Path) -> RoiPicture | None:
        """Return ROIs that no localizer placed, once. Asked before the first run and after each."""
        return None

    def check(self) -> tuple[bool, str]:
        """Return whether all is well, and what the input does, for `rtbci check --rig`."""
        return True, "opens"


class SourceSettings(Settings):
    """An input as a rig describes it. A kind subclasses one of the two classes below, or both."""

    is_simulated: ClassVar[bool] = False
    """It makes its data up. Reports say so, and with such EEG, LSL stays on this computer."""

    source: str

    def for_protocol(self, protocol: Protocol, where: str) -> Self:
        """Return these settings, with whatever depends on the protocol checked and settled."""
        return self


class RoiSourceSettings(SourceSettings):
    """The base of a kind of source that gives ROI values. Its fields are the rig's keys.

    Examples
    --------
    >>> from rtbci.extend_sources import InputError, RoiSourceSettings
    >>> class ServerSettings(RoiSourceSettings):
    ...     port: int = 5000
    ...
    ...     def open_roi(self, context, roi):
    ...         raise InputError(f"{context.where}: nothing is on port {self.port}. Start it.")
    >>> ServerSettings(source="mylab_server", port=6000).port
    6000
    """

    @abstractmethod
    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        """Connect, once for the whole session. Raise InputError if that cannot work."""

    def own_clock(self) -> "EegSourceSettings | None":
        """Return what drives a session without EEG, if this source brings the trigger itself."""
        return None


def _is_a_voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError(f"'{unit[:40]}' is not a voltage. Use uV, mV, V or a step, like 0.1 uV.")
    return unit


Voltage = Annotated[str, AfterValidator(_is_a_voltage)]


class EegSourceSettings(SourceSettings):
    """The base of a kind of source that gives EEG. Its fields are the rig's keys.

    It brings the keys that every amplifier has: `unit`, `labels`, `max_step`, `notch`, `clean`.

    Examples
    --------
    >>> from rtbci.extend_sources import EegSourceSettings, InputError
    >>> class HeadsetSettings(EegSourceSettings):
    ...     port: str
    ...
    ...     def open_eeg(self, context):
    ...         raise InputError(f"{context.where}: no headset is on {self.port}. Plug it in.")
    >>> HeadsetSettings(source="mylab_headset", port="COM3", notch="50 Hz").notch
    50.0
    """

    unit: Voltage | None = None
    """Stands in for the unit that the source gives, or lacks."""
    labels: tuple[str, ...] | None = None
    """Stands in for the channel names: one for every column, in order."""
    max_step: Duration | None = None
    """A longer step between timestamps is a gap. Found from the stream if left out."""

    notch: Hertz | None = None
    """The mains frequency, to filter out."""
    clean: Steps = ()
    """Steps that remove an MR scanner's artefacts. The raw EEG is what is recorded."""

    @abstractmethod
    def open_eeg(self, context: SourceContext) -> EegSource:
        """Connect, once for the whole session. Raise InputError if that cannot work."""

    def why_no_markers(self, input_name: str) -> str | None:
        """Return the cause and the way out, if no markers can come with these settings.

        A rig whose scanner trigger is a marker is then refused, as its runs would never start.
        """
        return None

    def marker_origins(self) -> tuple[str, ...] | None:
        """Return the marker streams and columns that the rig names, to have trigger columns read.

        None leaves those columns alone, as suits a source that makes markers of them itself.
        """
        return None

    def complete_hints(self, hints: Hints) -> Hints:
        """Add what the rig knows to what the user has said about a file from this amplifier."""
        return replace_fields(hints, labels=hints.labels or self.labels)

    def correct(self, info: EegInfo) -> EegInfo:
        """Apply what the rig knows better than the source."""
        if self.labels is not None:
            if len(self.labels) != len(info.labels):
                raise InputError(
                    f"{info.name} has {len(info.labels)} channels, but the rig's `labels` names "
                    f"{len(self.labels)}. List every column, in order."
                )
            info = relabelled(info, self.labels)
        if self.unit is not None:
            info = replace(info, scales=(microvolts_per(self.unit),) * len(info.labels))
        info = without_loops(info, self.clean)
        clean = tuple(step.model_dump(mode="json") for step in self.clean)
        return replace(info, max_step=self.max_step or info.max_step, notch=self.notch, clean=clean)
