"""Puts a recording's EEG on an even grid, cleaned and decimated as a live run does it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import LARGEST_SAMPLE, Floats, Mask
from rtbci.cleaning.cleaner import TEMPLATES, Cleaner
from rtbci.computation import LATEST, Computation
from rtbci.core.blocks import BlockCutter, Timeline
from rtbci.dsp.decimation import Decimator, decimation_factor
from rtbci.dsp.masks import true_stretches
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, End, MarkedBad, SourceMarker
from rtbci.models import Model
from rtbci.recording.cleaned import BLOCKS_A_SECOND, cleaned_blocks

MOST_VALUES = 500_000_000  # 4 GB
PADDING_SECONDS = 0.1  # for so long, no amplifier gives the same number on every channel
USABLE_SHARE = 0.5  # of the run, below which a channel is left out rather than its samples
UNCLEANED = (
    "has a scanner's volume markers, but no artefacts were removed. Unless that was done before, "
    "its EEG results are not valid. Give a --rig with `clean` steps."
)
_VOLUME_MARKER = "R128"


@dataclass(frozen=True)
class Grid:
    eeg: Floats  # (channels, samples) in µV
    times: Floats  # of each sample, on the recording's clock
    labels: tuple[str, ...]
    rate: float
    notes: tuple[str, ...]

    def seconds_at(self, time: float) -> float:
        """Return where a timestamp falls. Amplifiers' true rates differ from the nominal."""
        inside = float(np.interp(time, self.times, np.arange(len(self.times)))) / self.rate
        return inside + time - float(np.clip(time, self.times[0], self.times[-1]))


def to_grid(
    records: Iterable[object],
    info: EegInfo,
    models: Mapping[str, Model],
    origin: str,
    computation: Computation = LATEST,
) -> Grid:
    """Take the engine's inputs, in its order. Anything else among them is passed over."""
    factor, bad = decimation_factor(info.rate), set[int]()
    markers: Counter[str] = Counter()
    cleaner = Cleaner(info, models.get(TEMPLATES), computation) if info.clean else None
    columns = np.flatnonzero(info.is_eeg)
    decimator, scales = Decimator(factor), np.array(info.scales)[columns]
    pieces: list[Floats] = [np.empty((0, len(columns)))]
    times: list[Floats] = [np.empty(0)]
    size = 0
    was_lost: Mask = np.zeros(len(columns), bool)
    cutter = BlockCutter(info, BLOCKS_A_SECOND, Timeline(info.rate, {}))
    for block, stamps, is_clean in cleaned_blocks(_noting(records, bad, markers), cutter, cleaner):
        samples = block.eeg[:, columns] * (scales if is_clean else np.nan)
        samples[~(np.abs(samples) < LARGEST_SAMPLE)] = np.nan
        if factor > 1:
            has_nan = np.asarray(np.isnan(samples).any(axis=0))
            is_lost = has_nan | _is_still(samples, info.rate).any()
            if (is_lost != was_lost).any():
                decimator.restart()
            samples = decimator(np.where(is_lost, 0.0, samples), block.start)
            samples[:, is_lost], was_lost = np.nan, is_lost
            stamps = stamps[(-1 - block.start) % factor :: factor]
        pieces.append(samples)
        times.append(stamps.copy())
        if (size := size + samples.size) > MOST_VALUES:
            raise InputError(
                f"{origin}: an analysis holds a whole recording in memory, and this one takes more "
                f"than the limit of {MOST_VALUES * 8 / 1e9:g} GB. Cut it into shorter files."
            )
    eeg, rate = np.concatenate(pieces).T, info.rate / factor
    is_kept = _is_alive(eeg) & ~np.isin(columns, list(bad))
    if not is_kept.any():
        raise InputError(f"{origin} holds no usable EEG. Check it with `rtbci info`.")
    eeg = np.ascontiguousarray(eeg[is_kept])
    eeg[:, np.isnan(eeg).any(axis=0) | _is_still(eeg.T, rate)] = np.nan
    dropped = [info.labels[column] for column in columns[~is_kept]]
    notes = [f"{origin}: left out {listing(dropped)}, as flat, empty or marked bad."] * bool(
        dropped
    )
    if markers[_VOLUME_MARKER] > 2 and not info.clean:
        notes.append(f"{origin} {UNCLEANED}")
    labels = tuple(info.labels[column] for column in columns[is_kept])
    return Grid(eeg, np.concatenate(times), labels, rate, tuple(notes))


def _noting(records: Iterable[object], bad: set[int], markers: Counter[str]) -> Iterator[object]:
    """Collect what the operator marked `bad`, and count the `markers`, as the records pass."""
    for record in records:
        if isinstance(record, SourceMarker):
            markers[record.name.rpartition("/")[2].replace(" ", "")] += 1
        elif isinstance(record, MarkedBad):
            bad.update(record.columns)
        if not isinstance(record, End):  # it would add the silence after the last sample
            yield record


def _is_alive(eeg: Floats) -> Mask:
    """Say for each channel whether it has numbers, and moves, for most of the usable time."""
    moves = np.abs(np.diff(eeg, axis=1)) > 1e-6  # µV; false for NaN too
    has_numbers = (~np.isnan(eeg)).sum(axis=1)
    is_there = has_numbers >= USABLE_SHARE * has_numbers.max(initial=0)
    counts = moves.sum(axis=1)
    return np.asarray(is_there & (counts > 0.05 * counts.max(initial=0)))


def _is_still(samples: Floats, rate: float) -> Mask:
    """Find the padding that some programs add: rows that repeat on every channel."""
    repeats = (samples[1:] == samples[:-1]).all(axis=1)
    is_still = np.zeros(len(samples), bool)
    for start, stop in true_stretches(repeats):
        is_still[start : stop + 1] |= stop - start >= PADDING_SECONDS * rate
    return is_still
