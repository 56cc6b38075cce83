"""Log band power at every place, band and time, and the part of it that each method takes.

A feature is ln(mean square) of one channel in one band and one window of 0.5 s. Alonso-Valerdi et
al. (2015) compare two methods. The "all-embracing" one takes every feature, and the "standard" one
takes the central channels' alpha and beta after the first second.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfiltfilt

from rtbci.arrays import Floats
from rtbci.dsp.filters import band_pass
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo
from rtbci.montage.positions import standard_name
from rtbci.signals.reference import neighbours, reference_weights

METHODS = ("standard", "all_embracing")
DOMAINS = ("place", "band", "time")
BANDS = ((4, 6), (6, 8), (8, 10), (10, 12), (16, 20), (20, 24), (39, 41))  # Hz
WINDOW_SECONDS, STEP_SECONDS = 0.5, 0.25
STANDARD_PLACES = [row + side for row in ("FC", "C", "CP") for side in "31z24"]
FEWEST_CHANNELS = 2
_STANDARD_BANDS = BANDS[2:6]
_EVOKED_WINDOWS = 4  # those that start in the first second
_FILTER_ORDER = 7
_TRIALS_AT_ONCE = 16
_LEAST_POWER = 1e-12  # µV²: a flat channel must not give log 0

Band = tuple[int, int]


@dataclass(frozen=True)
class Features:
    power: Floats  # (trials, places, bands, windows), as ln µV²
    places: list[str]
    bands: list[Band]
    starts: list[float]  # of the windows, in seconds from the phase's onset

    @property
    def axis_labels(self) -> dict[str, list[str]]:
        """The names of the places, bands and times, along the last three axes of `power`."""
        bands = [f"{low}-{high} Hz" for low, high in self.bands]
        times = [f"{start:g}-{start + WINDOW_SECONDS:g} s" for start in self.starts]
        return dict(zip(DOMAINS, (self.places, bands, times), strict=True))


def extract(
    epochs: Sequence[Floats], labels: Sequence[str], rate: float, windows: int, notes: list[str]
) -> Features:
    """Return the all-embracing features of epochs that are each (channels, samples) in µV."""
    bands = [band for band in BANDS if band[1] < rate / 2]
    if lost := [f"{low}-{high} Hz" for low, high in BANDS[len(bands) :]]:
        if not bands:
            raise InputError(
                f"a sampling rate of {rate:g} Hz is too low for any of the bands. Check --rate."
            )
        notes.append(
            f"A sampling rate of {rate:g} Hz is too low for {listing(lost)}, which is left out."
        )
    places = [standard_name(label) or label for label in labels]
    weights = _spatial_filter(places, rate, notes)
    starts = [window * STEP_SECONDS for window in range(windows)]
    cuts = [slice(round(start * rate), round((start + WINDOW_SECONDS) * rate)) for start in starts]
    filters = [band_pass(band, rate, _FILTER_ORDER) for band in bands]
    power = np.empty((len(epochs), len(places), len(bands), windows))
    for first in range(0, len(epochs), _TRIALS_AT_ONCE):
        batch = slice(first, first + _TRIALS_AT_ONCE)
        eeg = weights.T @ np.array(epochs[batch])
        padding = min(round(rate), eeg.shape[-1] - 1)
        for band, sections in enumerate(filters):
            # Both ways, or effects would seem up to 0.7 s late; and each phase by itself, or
            # imagery would ring back into the preparation before it.
            squared = sosfiltfilt(sections, eeg, padtype="even", padlen=padding) ** 2
            power[batch, :, band] = np.stack([squared[..., cut].mean(-1) for cut in cuts], -1)
    return Features(np.log(np.maximum(power, _LEAST_POWER)), places, bands, starts)


def standard_part(features: Features, task: str, notes: list[str]) -> Features | None:
    """Return the central channels' alpha and beta after the first second, if there are any."""
    places = [name for name in STANDARD_PLACES if name in features.places]
    bands = [band for band in _STANDARD_BANDS if band in features.bands]
    starts = features.starts[_EVOKED_WINDOWS:]
    if len(places) < FEWEST_CHANNELS:
        notes.append(
            f"The standard method is left out: it needs {FEWEST_CHANNELS} of its 15 channels (FC3 "
            f"to CP4), and the recording has {listing(places)}."
        )
        return None
    if not (bands and starts):
        needs = "phases of 1.5 s" if bands else "a rate above 20 Hz"
        notes.append(f"The standard method is left out for {task}: it needs {needs}.")
        return None
    if missing := [name for name in STANDARD_PLACES if name not in places]:
        notes.append(
            f"The standard method has {len(places)} of its 15 channels: it lacks "
            f"{listing(missing)}."
        )
    power = features.power[:, [features.places.index(name) for name in places]]
    power = power[:, :, [features.bands.index(band) for band in bands], _EVOKED_WINDOWS:]
    return Features(power, places, bands, starts)


def _spatial_filter(labels: Sequence[str], rate: float, notes: list[str]) -> Floats:
    """Return (recorded, filtered) weights: the large Laplacian, wherever the cap allows one."""
    count = len(labels)
    if count < 3:
        notes.append("Two channels allow no Laplacian, so they keep the recording's reference.")
        return np.eye(count)
    eeg = EegInfo("the recording", tuple(labels), rate, "float64", (1.0,) * count, (True,) * count)
    weights = reference_weights(["average"], eeg, range(count))
    # With a single neighbour, a channel would be that neighbour's mirror image.
    surrounded = [column for column in range(count) if len(neighbours(column, (2, 1), eeg)) > 1]
    weights[:, surrounded] = reference_weights(["large_laplacian"], eeg, surrounded)
    if others := [label for column, label in enumerate(labels) if column not in surrounded]:
        notes.append(
            f"No Laplacian for {listing(others)}: that needs two neighbours on the 10-10 grid. "
            "The average reference is used instead."
        )
    return weights
