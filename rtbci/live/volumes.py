"""Numbers a run's volumes from 0, however the scanner side counts."""

import math

from rtbci.messages import Note, Volume
from rtbci.sources.base import RoiReading

LAST_VOLUME_PATIENCE = 2  # volumes


class VolumeCounter:
    def __init__(self, name: str, tr: float, start: float) -> None:
        self._name = name
        self._tr = tr
        self._start = start
        self._shift: int | None = None
        self._next = 0

    def number(self, reading: RoiReading) -> list[Volume | Note]:
        notes = []
        if reading.number is None:
            number = self._next
        else:
            if self._shift is None:
                self._shift = self._shift_for(reading.number, reading.time)
                if self._shift:
                    text = (
                        f"input '{self._name}' did not start counting with the run. Its volume "
                        f"{reading.number} is taken as volume {reading.number - self._shift}."
                    )
                    notes.append(Note(reading.time, text))
            number = reading.number - self._shift
        if number < 0:
            return [*notes]
        self._next = max(self._next, number + 1)
        return [*notes, Volume(reading.time, self._name, number, reading.values)]

    def awaits(self, end: float, time: float) -> bool:
        """Whether a volume from before the run's `end` may still come."""
        expected = math.floor((end - self._start) / self._tr + 1e-6)
        return 0 < self._next < expected and time < end + LAST_VOLUME_PATIENCE * self._tr

    def _shift_for(self, number: int, time: float) -> int:
        """A volume may be late, but it cannot be here before the scanner has begun it."""
        begun = math.floor((time - self._start) / self._tr)
        return number - max(begun - 1, 0) if number > begun else 0
