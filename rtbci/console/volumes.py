"""The present run's volumes from one input: its ROI values and the head's motion."""

import math

from rtbci.events import Roi
from rtbci.messages import Json

MOST_VOLUMES = 400


class Volumes:
    def __init__(self, regions: tuple[str, ...]) -> None:
        self.has_motion = False  # stays from run to run, so that the charts keep their places
        self._regions = regions
        self._by_number: dict[int, Roi] = {}

    def begin_run(self) -> None:
        self._by_number.clear()

    def add(self, volume: Roi) -> None:
        self.has_motion |= volume.motion is not None
        self._by_number[volume.number] = volume
        if len(self._by_number) > MOST_VOLUMES:
            del self._by_number[min(self._by_number)]

    def numbers(self) -> list[int]:
        return sorted(self._by_number)

    def changes(self) -> dict[str, list[float]]:
        """Raw values differ by far more between regions than over time, so give their change."""
        rows = [self._by_number[number].values for number in self.numbers()]
        lines = {}
        for index, region in enumerate(self._regions):
            values = [row[index] if index < len(row) else math.nan for row in rows]
            known = [value for value in values if math.isfinite(value)]
            mean = sum(known) / len(known) if known else math.nan
            lines[region] = [value - mean for value in values]
        return lines

    def motion(self) -> list[float]:
        measured = (self._by_number[number].motion for number in self.numbers())
        return [math.nan if millimetres is None else millimetres for millimetres in measured]

    def newest(self) -> Json | None:
        if not self._by_number:
            return None
        volume = self._by_number[max(self._by_number)]
        # A localizer run has no values at all, and that is no fault.
        is_dropped = not _has_value(volume) and any(map(_has_value, self._by_number.values()))
        return {"number": volume.number, "motion": volume.motion, "is_dropped": is_dropped}


def _has_value(volume: Roi) -> bool:
    return any(map(math.isfinite, volume.values))
