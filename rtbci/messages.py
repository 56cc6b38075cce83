"""What goes into the engine and what comes out. Times are seconds on the local LSL clock."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.decisions import Decision, OutputStates

Json = dict[str, Any]


class EegInfo(Struct, frozen=True):
    """An EEG stream or file, with everything needed to turn its numbers into microvolts."""

    name: str  # as messages call it: "stream 'actiCHamp'", or a file's name
    labels: tuple[str, ...]  # empty strings where the source names none
    rate: float  # nominal, in Hz
    dtype: str  # NumPy's name for the numbers as they arrive
    scales: tuple[float, ...]  # microvolts per number, for each channel
    is_eeg: tuple[bool, ...]  # False for triggers, EOG, accelerometers and the like
    max_step: float = 0.1  # a longer step between timestamps means that samples were lost
    notch: float | None = None  # the mains frequency, where it is to be filtered out
    has_unit: bool = True  # False if the source states none, and microvolts are assumed
    clean: tuple[Json, ...] = ()  # the rig's steps against the scanner's artefacts
    others: "tuple[SampledInfo, ...]" = ()  # the protocol's inputs that follow this EEG's clock

    @property
    def is_clock(self) -> bool:
        """Whether it has no channels, and only counts the time of a run without EEG."""
        return not self.labels

    def kinds_of_columns(self) -> dict[int, str]:
        """Return the kind of each column that belongs to another input."""
        return {c: each.kind for each in self.others if not each.stream for c in each.columns}


# Twice the highest update rate, and exact to 5 ms for the onsets of phases.
CLOCK = EegInfo("this computer's clock", (), 200.0, "int8", (), ())


class SampledInfo(Struct, frozen=True):
    """Where the channels of an input beside the EEG are, such as those of an EMG."""

    name: str  # of the protocol's input
    kind: str
    channels: tuple[str, ...]  # as the protocol names them
    columns: tuple[int, ...]  # of `stream`, or without one, of the EEG
    stream: EegInfo | None = None


class Samples(Struct, frozen=True):
    """A chunk of EEG, exactly as it was received.

    Attributes
    ----------
    stamps : ndarray of float64, shape (samples,)
        Each sample's time in seconds, on the sender's clock.
    data : ndarray, shape (samples, channels)
        In the unit and the number type that the source has described.

    Examples
    --------
    >>> from rtbci.extend_sources import Samples
    >>> Samples(stamps=12.0 + np.arange(10) / 250, data=np.zeros((10, 2))).data.shape
    (10, 2)
    """

    stamps: Floats
    data: NDArray[Any]

    @staticmethod
    def of_clock(stamps: Floats) -> "Samples":
        """Return these times with no channels, which is all that a run without EEG has."""
        return Samples(stamps, np.empty((len(stamps), 0), CLOCK.dtype))


class ClockOffset(Struct, frozen=True):
    """From here on, adding `offset` to an EEG timestamp gives local time."""

    stamp: float  # when it was found, on the sender's clock
    offset: float


class StreamSamples(Struct, frozen=True):
    """A chunk of an input that is a stream of its own, exactly as it was received."""

    input: str
    stamps: Floats
    data: NDArray[Any]


class StreamOffset(Struct, frozen=True):
    """As `ClockOffset`, for the timestamps of such an input."""

    input: str
    stamp: float
    offset: float


class SourceMarker(Struct, frozen=True):
    """A marker that came with the EEG. The cleaning reads the scanner's."""

    time: float
    name: str


class Volume(Struct, frozen=True):
    """The ROI values of one fMRI volume, in the order of the protocol's channels."""

    time: float  # of arrival
    input: str
    number: int  # from 0 at the start of the run
    values: tuple[float, ...]
    motion: float | None = None  # framewise displacement in mm, where the source measures it
    has_moved: bool = False  # by more than the rig allows, so the values are not to be used
    # From the reference volume: x, y and z in mm, then pitch, roll and yaw in radians. Or empty.
    realignment: tuple[float, ...] = ()


class Start(Struct, frozen=True, tag="Start"):
    """The run begins. If its first sample comes well after `time`, that is a gap."""

    time: float


class Phase(Struct, frozen=True, tag="Phase"):
    """A phase, announced ahead of its onset. It lasts until the next one starts."""

    name: str  # empty for the time after the schedule
    onset: float
    duration: float  # as planned
    trial: int | None = None  # from 1
    values: dict[str, str] = {}  # the trial's varied values
    place: int | None = None  # its index in the run's plan; format 1 has none


class JobDone(Struct, frozen=True, tag="JobDone"):
    """The result of a job, which enters the engine like any other input."""

    signal: str
    number: int
    result: Json


class Classified(Struct, frozen=True, tag="Classified", omit_defaults=True):
    """What a lab's own classifier has answered to a `Query`, or why it has not."""

    signal: str
    number: int
    values: tuple[float, ...] = ()
    fault: str = ""  # follows the classifier's name in a sentence


class DisplayState(Struct, frozen=True, tag="DisplayState"):
    """The participant's display has died or frozen, or is back."""

    is_down: bool


class Late(Struct, frozen=True, tag="Late"):
    """The coming ticks give no feedback if their newest sample is from before `until`."""

    until: float


class Uncued(Struct, frozen=True, tag="Uncued"):
    """rtbci stalled, so between these times the participant did not have the planned cues."""

    since: float
    until: float


class Overloaded(Struct, frozen=True, tag="Overloaded"):
    """Deferred signals have fallen behind, and give no values until they have caught up."""

    is_overloaded: bool


class MarkedBad(Struct, frozen=True, tag="MarkedBad"):
    """The EEG columns that the operator does not trust, from here on."""

    columns: tuple[int, ...]


class SetParameter(Struct, frozen=True, tag="SetParameter"):
    """The operator gives a live parameter a new value, from the next tick on."""

    name: str
    value: str  # with its unit


class OutputsHeld(Struct, frozen=True, tag="OutputsHeld"):
    """The operator has paused, so no output may be on, or has gone on."""

    is_held: bool


class InputFault(Struct, frozen=True):
    """What is wrong with one column of the EEG, or with two that are bridged."""

    cause: str
    columns: tuple[int, ...]
    is_old: bool = False  # a bridge between channels that were never seen to differ


class KnownFaults(Struct, frozen=True, tag="KnownFaults"):
    """What the watch over the EEG inputs had found before the run's first sample."""

    faults: tuple[InputFault, ...]
    close_pairs: tuple[tuple[int, int], ...] | None  # that seldom differ; None if nothing is known
    unit_error: float | None  # the factor by which the numbers seem too large


class End(Struct, frozen=True, tag="End"):
    """The run is over. If the EEG stopped well before `time`, the rest is a gap."""

    time: float
    reason: str = ""  # why it ended early; empty if it did not


Input = (
    Start
    | Samples
    | ClockOffset
    | StreamSamples
    | StreamOffset
    | SourceMarker
    | Volume
    | Phase
    | JobDone
    | Classified
    | DisplayState
    | Late
    | Uncued
    | Overloaded
    | MarkedBad
    | KnownFaults
    | SetParameter
    | OutputsHeld
    | End
)


class Feedback(Struct, frozen=True):
    """The part of a tick that the participant waits for. It leaves before the rest is computed."""

    tick: int  # from 1
    stamp: float  # of the newest sample used
    drivers: tuple[float, ...]  # the signals that drive any of the protocol's feedbacks
    levels: tuple[float, ...]  # what this run's feedback is to show; NaN means neutral
    phase: str = ""  # whose targets the levels refer to


class Tick(Struct, frozen=True):
    """Every signal at one tick, NaN where there is no value."""

    tick: int
    stamp: float
    phase: str
    values: tuple[float, ...]


class Job(Struct, frozen=True):
    """Slow work for a driver to do beside the loop. `work` depends on its arguments alone."""

    signal: str
    number: int
    work: Callable[[], Json]


class Query(Struct, frozen=True):
    """A question to a lab's own classifier, which runs in another process.

    With one trial, it asks for each class's probability. With `labels`, it asks whether the
    classifier can be fitted, and with `blocks` too, for its cross-validated accuracy.
    """

    signal: str
    number: int
    trials: Sequence[Floats]  # each (channels, samples)
    labels: Sequence[int] = ()
    blocks: Sequence[int] = ()


class Deferred(Struct, frozen=True):
    """The end of a tick, which only informs. `work` gives the `Tick`, and the jobs that follow it.

    Any one thread may do these, in order, while the engine goes on to later ticks.
    """

    work: Callable[[], Sequence[Tick | Job]]


Computed = Feedback | OutputStates | Decision | Tick  # in the order in which a tick gives them
Output = Computed | Job | Query | Deferred


class Marker(Struct, frozen=True):
    """A named moment. The engine never reads one.

    Attributes
    ----------
    time : float
        In seconds. An EEG source gives it on the clock of its samples' stamps.
    name : str
        What happened.

    Examples
    --------
    >>> from rtbci.extend_sources import Marker
    >>> Marker(12.04, "R128").name
    'R128'
    """

    time: float
    name: str


MessageKind = Literal["start", "stop", "level", "keep_alive"]
# A stop is the engine's `decision`, follows a `lapse` of orders, or keeps a limit.
StopCause = Literal["decision", "lapse", "longest", "total", "connect", "close", "crash", "repeat"]


class DeviceMessage(Struct, frozen=True, tag="DeviceMessage", omit_defaults=True):
    """A message has left for a device, at `time`. The engine never reads this."""

    time: float
    output: str
    kind: MessageKind
    level: float | None = None  # from 0 to 1
    cause: StopCause | None = None
    arrival: float | None = None  # of the sample that decided it


class Note(Struct, frozen=True, tag="Note"):
    """Something for the operator to know, which the journal keeps too.

    Attributes
    ----------
    time : float
        In seconds, on the local clock.
    text : str
        A whole sentence or two.
    level : {"warning", "news"}, optional
        News asks nothing of the operator.
    about : tuple of str, optional
        What it concerns, in any words. The console takes a warning down once there has been news
        about each of these.

    Examples
    --------
    >>> from rtbci.extend_sources import Note
    >>> Note(12.0, "The headset's battery is low.").level
    'warning'
    """

    time: float
    text: str
    level: Literal["warning", "news"] = "warning"
    about: tuple[str, ...] = ()
