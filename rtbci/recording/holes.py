"""Finds the faults and holes of a track's channels in one reading, and fills the holes in another.

A hole is filled from the samples that border it. So only those are kept between the readings.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats, Mask
from rtbci.dsp.masks import true_stretches
from rtbci.messages import EegInfo
from rtbci.recording.rows import spans
from rtbci.recording.track import Track

LARGEST_NUMBER = 1e30  # larger ones overflow a file's float32, and count as no number
_BIOSIGNALS = {"eog": "eog", "ecg": "ecg", "ekg": "ecg", "emg": "emg"}
_BORDER = np.dtype([("sample", np.int64), ("number", float), ("is_received", bool)])


@dataclass(frozen=True)
class RecordedChannel:
    """A column of a track. It is bad if it has any `faults`, which are phrases for the user."""

    name: str
    original: str
    kind: str  # as MNE calls it
    faults: tuple[str, ...]
    peak: float  # the largest magnitude among its numbers
    without_number: list[tuple[int, int]]  # the stretches that arrived as no number
    border_samples: Floats  # those that holes are filled from
    border_numbers: Floats


def is_number(values: Floats) -> Mask:
    return np.abs(values) < LARGEST_NUMBER


def describe_channels(eeg: EegInfo, track: Track, names: Sequence[str]) -> list[RecordedChannel]:
    """Give each channel its type and its faults, under its new name in `names`."""
    declared = eeg.kinds_of_columns()
    kinds = [
        "eeg" if is_eeg else declared.get(index) or _other_kind(name)
        for index, (name, is_eeg) in enumerate(zip(names, eeg.is_eeg, strict=True))
    ]
    survey = _Survey(np.array([kind == "misc" for kind in kinds], bool))
    for span in spans(track.size, len(kinds)) if kinds else ():
        survey.add(span.start, track.numbers[span], track.gaps.is_received(span))
    channels = []
    for index, (name, label, kind) in enumerate(zip(names, eeg.labels, kinds, strict=True)):
        low, high, count = survey.low[index], survey.high[index], survey.counts[index]
        faults = {
            "marked bad by the operator": index in track.marked_bad,
            "holds no number": not count,
            "flat": kind != "misc" and count > 1 and low == high,
        }
        borders = survey.borders_of(index)
        samples, has_number = borders["sample"], is_number(borders["number"])
        holes = true_stretches(borders["is_received"] & ~has_number) if kind != "misc" else []
        is_known = borders["is_received"] if kind == "misc" else has_number
        channel = RecordedChannel(
            name=name,
            original=label,
            kind=kind,
            faults=tuple(fault for fault in faults if faults[fault]),
            peak=float(max(-low, high, 0)),
            without_number=[(int(samples[a]), int(samples[b - 1]) + 1) for a, b in holes],
            border_samples=samples[is_known].astype(float),
            border_numbers=np.where(has_number, borders["number"], np.nan)[is_known],
        )
        channels.append(channel)
    return channels


def _other_kind(name: str) -> str:
    return next((kind for word, kind in _BIOSIGNALS.items() if word in name.casefold()), "misc")


class _Survey:
    """Keeps each channel's range, its two ends, and both sides of each edge of a hole."""

    def __init__(self, is_misc: Mask) -> None:
        width, self._is_misc = len(is_misc), is_misc
        self.low, self.high = np.full(width, np.inf), np.full(width, -np.inf)
        self.counts = np.zeros(width, np.int64)
        self._borders: list[list[NDArray[np.void]]] = [[] for _ in range(width)]
        self._last = np.empty((0, width), _BORDER)

    def add(self, start: int, numbers: Floats, is_received: Mask) -> None:
        has_number = is_number(numbers)
        self.counts += has_number.sum(axis=0)
        known = numbers if has_number.all() else np.where(has_number, numbers, np.nan)
        np.fmin(self.low, np.fmin.reduce(known), out=self.low)
        np.fmax(self.high, np.fmax.reduce(known), out=self.high)
        # Only the rows beside a change can be borders, and the ends, which meet other stretches.
        state = self._state(has_number, is_received[:, None])
        is_candidate = _beside((state[1:] != state[:-1]).any(axis=1))
        is_candidate[[0, -1]] = True
        rows = np.flatnonzero(is_candidate)
        fresh = np.empty((len(rows), len(self.low)), _BORDER)
        fresh["sample"], fresh["number"] = start + rows[:, None], numbers[rows]
        fresh["is_received"] = is_received[rows, None]
        table = np.concatenate([self._last, fresh])
        state = self._state(is_number(table["number"]), table["is_received"])
        is_border = _beside(state[1:] != state[:-1])
        is_border[0] |= start == 0
        for column in np.flatnonzero(is_border.any(axis=0)):
            self._borders[column].append(table[is_border[:, column], column])
        self._last = table[-1:].copy()

    def borders_of(self, column: int) -> NDArray[np.void]:
        borders = np.concatenate([*self._borders[column], self._last[:, column]])
        return np.asarray(borders[np.unique(borders["sample"], return_index=True)[1]])

    def _state(self, has_number: Mask, is_received: Mask) -> NDArray[np.int8]:
        """A `misc` channel keeps its NaN, so only a gap is a hole in it."""
        return np.asarray((has_number | self._is_misc) + is_received * np.int8(2))


def _beside(changes: Mask) -> Mask:
    """Mark the row before and the row after each change between two rows."""
    is_beside = np.zeros((len(changes) + 1, *changes.shape[1:]), bool)
    is_beside[1:] = changes
    is_beside[:-1] |= changes
    return is_beside


def joined(stretches: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Make one stretch of those that overlap or touch."""
    found: list[tuple[int, int]] = []
    for start, stop in sorted(stretches):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(stop, found[-1][1])
        else:
            found.append((start, stop))
    return found


def stretches_without_number(
    channels: Sequence[RecordedChannel],
) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the start, stop and channels of each stretch in which the EEG arrived as no number."""
    # A channel that is bad as a whole must not cost the others their samples.
    good = [channel for channel in channels if channel.kind == "eeg" and not channel.faults]
    stretches = joined(each for channel in good for each in channel.without_number)
    starts = np.array([start for start, _ in stretches])
    names: list[list[str]] = [[] for _ in stretches]
    for channel in good:
        own = [start for start, _ in channel.without_number]
        for place in np.unique(np.searchsorted(starts, own, "right") - 1):
            names[place].append(channel.name)
    return ((*stretch, each) for stretch, each in zip(stretches, names, strict=True))


def filled(
    track: Track, channels: Sequence[RecordedChannel], span: slice, *, with_lines: bool
) -> Floats:
    """Return a copy of these rows, in which each hole is a straight line or the last known value.

    NaN would spread through filters, and 0 would be a step. A `misc` channel gets no lines:
    a trigger has steps, and a slope would make up events.
    """
    numbers, is_lost = np.array(track.numbers[span]), ~track.gaps.is_received(span)
    lacks_number = ~is_number(numbers)
    for column in np.flatnonzero(lacks_number.any(axis=0) | is_lost.any()):
        channel, values = channels[column], numbers[:, column]
        values[lacks_number[:, column]] = np.nan
        holes = np.flatnonzero(is_lost if channel.kind == "misc" else lacks_number[:, column])
        samples, known = channel.border_samples, channel.border_numbers
        if not len(known):
            values[holes] = 0
        elif with_lines and channel.kind != "misc":
            values[holes] = np.interp(span.start + holes, samples, known)
        else:
            values[holes] = known[(np.searchsorted(samples, span.start + holes) - 1).clip(0)]
    return numbers
