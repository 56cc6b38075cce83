"""Decides which series belongs to the run, and gives each of its volumes a number in the run.

The export folder also gets other series: reference scans, motion-corrected copies, and the late
files of the run before. And headers count from the start of the series, which may be some dummy
volumes before the start of the run. A wrong number would put a volume in the wrong phase.

With a trigger, the offset between the two counts is known from the number of dummies, and the
files' arrival times only check it. Without one, the arrival times give it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from rtbci.scanner.volume import ScanSeries, VolumeImage

EARLY_VOLUMES = 0.25  # the start is known only so well
MOST_AHEAD = 2  # a series that is further ahead of the clock is the tail of an earlier one
PROOF_VOLUMES = 3  # that an unlikely series must bring before it is taken
MOST_HELD = 64


class VolumeNumbering:
    """Picks out the run's volumes, and numbers them from 0 at the run's start.

    `LiveRun` passes it every volume. Volumes are held back until their series is known to be the
    run's.
    """

    def __init__(self, tr_s: float, skip: int, warn: Callable[[str], None]) -> None:
        self._tr_s, self._skip, self._warn = tr_s, skip, warn
        self._start = math.inf
        self._dummies: int | None = None
        self._held: list[tuple[float, VolumeImage]] = []  # with their arrival
        self._counts_from_0: set[ScanSeries] = set()
        self._series: ScanSeries | None = None
        self._first = 0  # the header's number of the run's volume 0
        self._given = 0

    def begin(self, start: float, dummies: int | None) -> None:
        """Note when volume 0 starts, and how many triggers came before (None without any)."""
        self._start, self._dummies = start, dummies

    def take(self, volumes: list[VolumeImage], time: float) -> list[VolumeImage]:
        """Take the volumes that came at `time`. Return all that are now known to be the run's."""
        self._held += [(time, volume) for volume in volumes]
        self._counts_from_0 |= {volume.series for volume in volumes if volume.number == 0}
        if self._given < 2:  # one volume alone can be a reference scan
            self._choose()
        came = [v for when, v in self._held if v.series == self._series and when >= self._start]
        self._held = [each for each in self._held if each[1].series != self._series][-MOST_HELD:]
        ours = [replace(volume, number=volume.number - self._first) for volume in came]
        ours = sorted((v for v in ours if v.number >= 0), key=lambda volume: volume.number)
        self._given += len(ours)
        other_arrivals = {self._finished_by(when) for when, _ in self._since_start()}
        if ours:
            self._held.clear()
        elif self._series and len(other_arrivals) >= PROOF_VOLUMES:
            self._warn("another series is coming, and is not used. Was the scanner restarted?")
        return ours

    def _since_start(self) -> list[tuple[float, VolumeImage]]:
        """Return the held volumes that came late enough to have been scanned in this run."""
        return [each for each in self._held if each[0] >= self._start + self._tr_s / 2]

    def _finished_by(self, time: float) -> int:
        """Return the number of the last volume that the scanner can have finished by `time`."""
        return math.floor((time - self._start) / self._tr_s + EARLY_VOLUMES) - 1

    def _choose(self) -> None:
        """Take the best series that fits the run, unless the one taken is still coming."""
        recent = self._since_start()
        others = {volume.series for _, volume in recent} - {self._series}
        if self._series and any(volume.series == self._series for _, volume in recent):
            return
        for series in sorted(filter(None, others), key=_preference, reverse=True):
            came = [(when, volume.number) for when, volume in recent if volume.series == series]
            if (first := self._first_of(series, came)) is not None:
                self._series, self._first, self._given = series, first, 0
                return

    def _first_of(self, series: ScanSeries, came: list[tuple[float, int]]) -> int | None:
        """The header's number for volume 0, or None while the series may not be the run's."""
        by_clock = max(number - self._finished_by(when) for when, number in came)
        is_proven = len({self._finished_by(when) for when, _ in came}) >= PROOF_VOLUMES
        if not is_proven and (series.is_derived or (self._series and len(came) < 2)):
            return None
        if self._dummies is None:
            return by_clock if self._finished_by(came[-1][0]) >= 0 else None
        by_trigger = self._dummies + self._skip + (series not in self._counts_from_0)
        ahead = by_clock - by_trigger
        if ahead > MOST_AHEAD and not is_proven:
            return None
        if ahead > MOST_AHEAD:
            self._warn(
                f"the series is {ahead} volumes ahead of the triggers, so it is placed by when its "
                "files came. If the scanner exports volumes without a trigger, set `skip`."
            )
            return by_clock
        if max(number for _, number in came) < by_trigger:
            return None
        if ahead > 0:
            self._warn(
                "a volume came before the scanner can have finished it, so the volumes are out of "
                "step. Repeat the run. Either the first trigger was lost, or the scanner exports "
                f"volumes without one: then add {ahead} to the rig's `skip`."
            )
        return by_trigger


def _preference(series: ScanSeries) -> tuple[bool, tuple[float, ...]]:
    """Rank an original series above a derived copy, and a later one above an earlier."""
    return not series.is_derived, series.order
