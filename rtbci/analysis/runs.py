"""A run in memory, as every analysis sees it, and the epochs that can be cut from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.dsp.masks import true_stretches
from rtbci.errors import InputError, listing, suggest


@dataclass(frozen=True)
class LoadedPhase:
    """A phase of a `LoadedRun`. Times are seconds from the run's first sample."""

    name: str
    onset: float
    duration: float
    values: dict[str, str] = field(default_factory=dict)  # what its trial varies


@dataclass(frozen=True)
class RoiSeries:
    """The values of one fMRI input through a run. Its channels are ROIs."""

    channels: tuple[str, ...]
    tr: float
    values: Floats  # (volumes, channels), from volume 0; NaN for one that is missing or moved
    motion: Floats | None = None  # (volumes, 6), where the source realigned them


@dataclass(frozen=True)
class LoadedRun:
    """One run's EEG, phases and ROI values. `loading.load_run` makes it, from any kind of file."""

    name: str  # the protocol's name for it, a BIDS task, or the file's stem
    session: str  # empty where there are none
    origin: str  # for messages
    eeg: Floats  # (channels, samples) in µV, as referenced in the file; NaN in all where unusable
    labels: tuple[str, ...]  # EEG channels only, without the dead and the bad ones
    rate: float  # below 400 Hz
    phases: tuple[LoadedPhase, ...]
    rois: dict[str, RoiSeries] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was left out
    role: str | None = None  # in its protocol, such as `baseline` or `training`
    moved: tuple[tuple[float, float], ...] = ()  # seconds in which the scanner saw the head move

    def epoch(self, start: float, seconds: float) -> Floats | None:
        """Return (channels, samples), or None if any of it is unusable or outside the run."""
        first, length = round(start * self.rate), round(seconds * self.rate)
        cut = self.eeg[:, max(first, 0) : first + length]
        return cut if cut.shape[1] == length and not np.isnan(cut[0]).any() else None

    def usable_parts(self) -> list[slice]:
        """Return the stretches without a gap, each of which must be filtered by itself."""
        return [slice(start, stop) for start, stop in true_stretches(~np.isnan(self.eeg[0]))]


def check_run_names(wanted: Sequence[str], known: Collection[str]) -> None:
    for name in wanted:
        if name not in known:
            raise InputError(f"--runs: no run is called '{name}'. {suggest(name, known)}")


def without_copies(runs: Sequence[LoadedRun]) -> list[LoadedRun]:
    """Keep only the first of runs that hold the same EEG, such as a journal and its export.

    With both, a classifier would be tested on trials that it was trained on.
    """
    kept: list[LoadedRun] = []
    for run in runs:
        place = next((place for place, other in enumerate(kept) if _is_copy(run, other)), None)
        if place is None:
            kept.append(run)
        else:
            note = f"{run.origin} is left out: it holds the same EEG as {kept[place].origin}."
            kept[place] = replace(kept[place], notes=(*kept[place].notes, note))
    return kept


def _is_copy(run: LoadedRun, other: LoadedRun) -> bool:
    """Compare the first channel, and allow for the rounding of an export."""
    if run.eeg.shape != other.eeg.shape:
        return False
    a, b = run.eeg[0], other.eeg[0]
    both = ~np.isnan(a + b)
    return bool(both.sum() > 1 and np.std((a - b)[both]) < 0.05 * np.std(np.diff(a[both])))


def with_common_channels(runs: Sequence[LoadedRun]) -> list[LoadedRun]:
    """Make runs fit for pooling: one rate, and the same channels in the same order."""
    first = runs[0]
    for run in runs:
        if not np.isclose(run.rate, first.rate, rtol=1e-3):
            raise InputError(
                f"{run.origin} is analysed at {run.rate:g} Hz, but {first.origin} at "
                f"{first.rate:g} Hz. Runs are pooled only at one rate. Analyse them apart."
            )
    rows = [{channel_key(label): row for row, label in enumerate(run.labels)} for run in runs]
    labels = tuple(name for name in first.labels if all(channel_key(name) in r for r in rows))
    if not labels:
        raise InputError(
            f"{listing(run.origin for run in runs)} have no channel in common. Analyse them apart."
        )
    keys, pooled = list(map(channel_key, labels)), []
    for run, own in zip(runs, rows, strict=True):
        notes = run.notes
        if extra := [run.labels[row] for key, row in own.items() if key not in keys]:
            notes += (f"{run.origin}: left out {listing(extra)}, which another run lacks.",)
        eeg = run.eeg[[own[key] for key in keys]]
        pooled.append(replace(run, eeg=eeg, labels=labels, rate=first.rate, notes=notes))
    return pooled
