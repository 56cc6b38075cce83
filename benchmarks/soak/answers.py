"""How the session answered each fault: on the screen, at the device, and to the operator."""

import math
import re
from typing import NamedTuple

import numpy as np

from benchmarks.soak.faults import FAULTS
from benchmarks.soak.log import Injection, Log
from rtbci.recording.contents import Contents
from rtbci.recording.entries import Stream

TOLD_WITHIN = 3.0  # from the fault's end
BACK_WITHIN = 30.0  # the device waits for the next block, which can be 20 s away


class Track(NamedTuple):
    """Something that is on or off, such as feedback that has a value, from each time on."""

    times: np.ndarray
    is_on: np.ndarray

    def is_on_at(self, time: float) -> bool:
        return bool(self.is_on[self.times <= time][-1:].any())

    def seconds_until(self, state: bool, time: float) -> float:
        later = self.times[(self.times > time) & (self.is_on == state)]
        return float(later[0] - time) if len(later) else math.inf


class Answer(NamedTuple):
    """Seconds, with infinity for never."""

    neutral: float
    stop: float
    told: float
    back: float
    misses: list[str]


class Witnesses:
    def __init__(self, contents: Contents, log: Log) -> None:
        stamps, _, ages = contents.table(Stream.TIMING).T
        has_level = np.isfinite(eeg_levels(contents))
        flips, ticks = contents.table(Stream.SHOWN).T
        self.levels = Track(stamps + ages, has_level)
        self.screen = Track(flips, np.append(False, has_level)[ticks.astype(int)])  # 0 is neutral
        self.device = Track(*np.array(log.device).reshape(-1, 2).T)
        self.warnings = [note for note in contents.notes if note.level == "warning"]
        self._log = log

    def answer(self, injection: Injection) -> Answer:
        fault, began, ended = FAULTS[injection.fault], injection.began, injection.ended
        feedback = self.screen if fault.has_screen else self.levels
        surely_until = began + fault.seconds * (0.5 if fault.is_replaced else 1)
        misses, delays, backs = [], [], []
        for name, track, limit in (
            ("the feedback", feedback, fault.neutral_within),
            ("the device", self.device, fault.stop_within),
        ):
            delay = track.seconds_until(False, began)
            delays.append(delay if delay < max(ended - began, 3) else math.inf)
            if limit is None:
                continue
            if not track.is_on_at(began):
                misses.append(f"{name} was off already")
            elif delay > limit:
                misses.append(f"{name} was not off within {limit:g} s")
            elif began + delay + track.seconds_until(True, began + delay) < surely_until:
                misses.append(f"{name} came on during the fault")
            backs.append(self._back_after(track, max(ended, began + min(delay, limit)), ended))
        if fault.neutral_within is None:
            backs.append(self._back_after(self.screen, ended, ended))
        if max(backs) > BACK_WITHIN and not fault.ends_trial:
            misses.append(f"not back within {BACK_WITHIN:g} s")
        elif max(backs) > BACK_WITHIN + self._log.trial_seconds:
            misses.append("not back in the next trial")
        times = [
            note.time - began
            for note in self.warnings
            if began <= note.time < ended + TOLD_WITHIN
            and re.search(fault.warning or "", note.text)
        ]
        if fault.warning and not times:
            misses.append("the operator was not told")
        return Answer(*delays, min(times, default=math.inf), max(backs), misses)

    @staticmethod
    def _back_after(track: Track, time: float, ended: float) -> float:
        return time - ended + track.seconds_until(True, time)


def eeg_levels(contents: Contents) -> np.ndarray:
    """Return the ball's height at each tick, which the EEG drives."""
    return contents.table(Stream.LEVELS)[:, 1 + contents.journal.labels(Stream.LEVELS).index("y")]
