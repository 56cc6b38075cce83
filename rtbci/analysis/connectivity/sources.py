"""PLV between regions of the brain: one signal for each region, through eLORETA.

This runs only with `--sources`. "Source" here has its meaning in source reconstruction: a current
in the brain, estimated from the EEG on the scalp.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.connectivity.region_names import read_names
from rtbci.analysis.connectivity.trials import ConnectivityTrials
from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.dsp.synchrony import Analytic, plv
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.montage.atlas import Atlas, parcels_of, read_atlas
from rtbci.montage.inverse import eloreta
from rtbci.montage.lead_field import lead_field
from rtbci.montage.parcels import Parcels, patches

FEWEST_ELECTRODES = 16
MOST_VALUES = 50_000_000  # trials × regions²


@dataclass(frozen=True)
class RegionPlv:
    """The result of `source_plv`: the regions, and each trial's PLV between them."""

    parcels: Parcels
    electrodes: tuple[str, ...]
    plv: Floats  # (trials, regions, regions)
    independent: int  # how many of the regions' signals are linearly independent
    notes: tuple[str, ...]

    def description(self) -> Json:
        return {
            "regions": self.parcels.names,
            "centres": self.parcels.centres.round(),
            "electrodes": self.electrodes,
            "independent": self.independent,
        }


def load_atlas(path: Path, names: Path | None) -> Atlas:
    return read_atlas(path, read_names(names) if names else None)


def source_plv(trials: ConnectivityTrials, options: ConnectivityOptions) -> RegionPlv:
    """Return each trial's PLV between the regions of the atlas, or else geometric patches."""
    head = lead_field(options.head)
    rows, notes = _placed(trials.channels, head.labels)
    if options.atlas:
        parcels = parcels_of(load_atlas(options.atlas, options.atlas_names), head)
    else:
        parcels = patches(head)
    if len(trials.classes) * len(parcels.names) ** 2 > MOST_VALUES:
        raise InputError(
            f"{len(trials.classes)} trials of {len(parcels.names)} regions are too much to pool. "
            "Choose fewer with --runs, or a coarser --atlas."
        )
    seen = head.of([trials.channels[row] for row in rows])
    signals = trials.signals[:, rows]
    filters = region_filters(eloreta(seen.gain), parcels, signals)
    matrices = np.array([plv(filters @ trial) for trial in signals])
    rank = min(len(filters), len(rows) - 1)  # the average reference takes one
    return RegionPlv(parcels, seen.labels, matrices, rank, (*notes, *parcels.notes))


def region_filters(inverse: Floats, parcels: Parcels, signals: Analytic) -> Floats:
    """Return (regions, electrodes): the first principal component of each region's dipoles.

    A mean would cancel dipoles that face each other. All trials count, whatever their class, and
    count alike, so that one with an artefact does not choose the component.
    """
    eeg = signals.real - signals.real.mean(axis=1, keepdims=True)
    covariance = np.mean([trial @ trial.T / np.sum(trial**2) for trial in eeg], axis=0)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(values.clip(0))
    filters = []
    for rows in parcels.members:
        dipoles = inverse[rows].reshape(-1, inverse.shape[-1])
        filters.append(np.linalg.svd(dipoles @ root, full_matrices=False).U[:, 0] @ dipoles)
    return np.array(filters)


def _placed(channels: tuple[str, ...], sites: tuple[str, ...]) -> tuple[list[int], list[str]]:
    """Return the rows of the channels that the head has, and a note on the others."""
    known = set(map(channel_key, sites))
    rows = [row for row, label in enumerate(channels) if channel_key(label) in known]
    unknown = [label for label in channels if channel_key(label) not in known]
    if len(rows) < FEWEST_ELECTRODES:
        way_out = (
            f"None is known for {listing(unknown)}: give their 10-5 names with --labels"
            if unknown
            else "Record with more"
        )
        raise InputError(
            f"--sources needs {FEWEST_ELECTRODES} channels with a position on the head, and there "
            f"are {len(rows)}. {way_out}, or analyse the channels alone."
        )
    note = f"The regions' signals leave out {listing(unknown)}: the head has no such position."
    return rows, [note] if unknown else []
