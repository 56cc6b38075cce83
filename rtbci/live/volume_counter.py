"""Numbers a run's volumes from 0, however the scanner side counts, and notices when they stop."""

import math
from collections import deque
from collections.abc import Collection

from rtbci.messages import Note, Volume
from rtbci.protocol.load import Protocol
from rtbci.signals.base import describe_signal
from rtbci.sources.base import RoiReading

PATIENCE_VOLUMES = 2.5
RECENT_SECONDS = 60.0  # a volume that was left out can be missed this long, in a window or baseline
_EARLY_VOLUMES = 0.25  # the scanner may have started a little before the run


def raw_columns(protocol: Protocol, name: str) -> set[int]:
    """Return the columns of an ROI input that some signal divides by their baseline."""
    rois = {
        roi
        for key, signal in protocol.signals.items()
        if protocol.input_of(key) == name
        for roi in describe_signal(signal).intensity_rois
    }
    return {index for index, roi in enumerate(protocol.roi_inputs[name].channels) if roi in rois}


def volume_of(reading: RoiReading, name: str, number: int) -> Volume:
    """Return a reading as a volume. The engine may see only such motion as the journal can keep."""
    six = tuple(map(float, reading.realignment))
    is_whole = reading.motion is not None and len(six) == 6 and all(map(math.isfinite, six))
    motion = (reading.motion, reading.has_moved, six if is_whole else ())
    return Volume(reading.time, name, number, reading.values, *motion)


class VolumeCounter:
    def __init__(self, name: str, tr: float, start: float, raw: Collection[int] = ()) -> None:
        """`raw` are the columns that must be intensities. The others may be 0 or negative."""
        self._name = name
        self._raw = raw
        self._tr = tr
        self._start = start
        self._shift: int | None = None  # the scanner's number for our volume 0
        self._seen: set[int] = set()
        self._next = 0
        self._last_arrival = start + tr / 2
        self._unreadable = 0
        self._have_moved: deque[bool] = deque(maxlen=math.ceil(RECENT_SECONDS / tr))
        self._notes: list[Note] = []
        self._warned: set[str] = set()

    def number(self, reading: RoiReading) -> Volume | None:
        """Return the reading as a volume of this run, or None if it is not one."""
        if not reading.values:
            self._unreadable += 1
            return None
        time = reading.time
        if reading.number is None:
            number = self._count(time)
        else:
            number = reading.number if reading.is_placed else self._map(reading.number, time)
        if number < 0:
            return None
        if self._finished_by(time) - number > PATIENCE_VOLUMES:
            late = time - self._start - (number + 1) * self._tr
            self._warn(
                "late",
                time,
                f"volume {number} came {late:.1f} s late. Were some lost? Check the program that "
                "sends them, and the network.",
            )
        self._judge(reading, number)
        self._warned.discard("silent")
        self._seen.add(number)
        self._next, self._last_arrival, self._unreadable = max(self._next, number + 1), time, 0
        return volume_of(reading, self._name, number)

    def _judge(self, reading: RoiReading, number: int) -> None:
        time, values = reading.time, reading.values
        self._have_moved.append(reading.has_moved)
        if reading.has_moved:
            text = f"the head moved {reading.motion:.1f} mm at volume {number}, which is left out."
            self._warn("moved", time, text)
        else:
            self._warned.discard("moved")
        if reading.is_placed and all(map(math.isnan, values)):
            return  # a localizer, which has no ROIs yet
        if not all(map(math.isfinite, values)) or any(values[each] <= 0 for each in self._raw):
            text = (
                f"volume {number} has a value that is missing or not above 0, which a signal "
                "cannot use. Check the program that sends it."
            )
            self._warn("value", time, text)

    def take_notes(self, time: float) -> list[Note]:
        """Return what the operator has not yet been told."""
        if time - self._last_arrival > PATIENCE_VOLUMES * self._tr:
            self._warn("silent", time, "no volumes are coming. Check the scanner side.")
        notes, self._notes = self._notes, []
        return notes

    @property
    def has_trouble(self) -> bool:
        """Whether volumes have stopped, or were lately left out for motion."""
        return "silent" in self._warned or any(self._have_moved)

    def why_no_value(self) -> str:
        """Return the likely cause and the way out, when a signal of this input has no value."""
        if "silent" in self._warned:
            return f"No volumes are coming on input '{self._name}'. Check the scanner side."
        if moved := sum(self._have_moved):
            return (
                f"Head motion has cost {moved} of the last {len(self._have_moved)} volumes. "
                "Ask the participant to keep still."
            )
        return f"Check the ROI values of input '{self._name}'."

    def awaits(self, end: float, time: float) -> bool:
        """Whether a volume from before the run's `end` may still come."""
        expected = math.floor((end - self._start) / self._tr + 1e-6)
        return 0 < self._next < expected and time < end + PATIENCE_VOLUMES * self._tr

    def _finished_by(self, time: float) -> int:
        """Return the newest volume that the scanner can have finished."""
        return math.floor((time - self._start) / self._tr + _EARLY_VOLUMES) - 1

    def _count(self, time: float) -> int:
        # An unreadable line was a volume if the rhythm of the arrivals leaves room for one.
        room = round((time - self._last_arrival) / self._tr) - 1
        return self._next + max(0, min(self._unreadable, room))

    def _map(self, given: int, time: float) -> int:
        newest = self._finished_by(time)
        if self._shift is None:
            if given <= max(newest, 0):  # it may be late, but it cannot be early
                self._shift = 0
            elif newest < 0:
                return -1  # left over from before the run
            else:
                self._anchor(given, newest, time)
        elif given - self._shift < self._next - 2 and (
            given < self._shift or given - self._shift in self._seen
        ):
            self._anchor(given, max(newest, self._next), time)  # it has begun to count again
        return given - (self._shift or 0)

    def _anchor(self, given: int, number: int, time: float) -> None:
        self._shift = given - number
        text = (
            f"the sender does not count volumes from the run's start. Its volume {given} is taken "
            f"as volume {number}."
        )
        self._warn(f"shift {self._shift}", time, text)

    def _warn(self, topic: str, time: float, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._notes.append(Note(time, f"input '{self._name}': {text}"))
