"""Numbers a run's volumes from 0, however the scanner side counts, and notices when they stop."""

import math

from rtbci.messages import Note, Volume
from rtbci.sources.base import RoiReading

PATIENCE_VOLUMES = 2.5
_EARLY_VOLUMES = 0.25  # the scanner may have started a little before the run


class VolumeCounter:
    def __init__(self, name: str, tr: float, start: float) -> None:
        self._name = name
        self._tr = tr
        self._start = start
        self._shift: int | None = None  # the scanner's number for our volume 0
        self._seen: set[int] = set()
        self._next = 0
        self._last_arrival = start + tr / 2
        self._unreadable = 0
        self._notes: list[Note] = []
        self._warned: set[str] = set()

    def number(self, reading: RoiReading) -> Volume | None:
        """Return the reading as a volume of this run, or None if it is not one."""
        if not reading.values:
            self._unreadable += 1
            return None
        time = reading.time
        number = self._count(time) if reading.number is None else self._map(reading.number, time)
        if number < 0:
            return None
        if self._finished_by(time) - number > PATIENCE_VOLUMES:
            late = time - self._start - (number + 1) * self._tr
            self._warn("late", time, f"volume {number} came {late:.1f} s late. Were lines lost?")
        if not all(value > 0 for value in reading.values):
            self._warn(
                "value", time, f"volume {number} has a value that is missing or not above 0."
            )
        self._warned.discard("silent")
        self._seen.add(number)
        self._next, self._last_arrival, self._unreadable = max(self._next, number + 1), time, 0
        return Volume(time, self._name, number, reading.values)

    def news(self, time: float) -> list[Note]:
        """Return what the operator has not yet been told."""
        if time - self._last_arrival > PATIENCE_VOLUMES * self._tr:
            self._warn("silent", time, "no volumes are coming. Check the scanner side.")
        notes, self._notes = self._notes, []
        return notes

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
        text = f"its count is not the run's. Its volume {given} is taken as volume {number}."
        self._warn(f"shift {self._shift}", time, text)

    def _warn(self, topic: str, time: float, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._notes.append(Note(time, f"input '{self._name}': {text}"))
