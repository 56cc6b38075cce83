"""Learns a spatial filter from the spectra of epochs, and asks whether to believe it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.dsp.spatial_filters import chance_of_share, contrasting_filters, whitening
from rtbci.signals.kinds.spatial_filter.settings import FLANK_HZ
from rtbci.units import Range

MUSCLE_BAND = Range(35.0, 45.0)  # above the rhythms, and below the mains

Spectra = NDArray[np.complex128]  # (epochs, frequencies, channels)
Bins = NDArray[np.bool_]


class Learnt(NamedTuple):
    weights: Floats
    pattern: Floats
    ratio: float  # of its powers: the first class to the second, or the band to its flanks
    p_value: float
    muscle_share: float | None = None  # of the change in the band, that there is in MUSCLE_BAND


def learn_csp(
    classes: Sequence[Sequence[Spectra]], frequencies: Floats, band: Range, component: int
) -> Learnt | None:
    """`classes` has the spectra of each block of both. Epochs of one block are not independent."""
    bins = _bins(frequencies, band)
    first, second = (np.array([_covariance(block, bins) for block in each]) for each in classes)
    if component >= whitening(first.sum(axis=0) + second.sum(axis=0)).shape[1]:
        return None
    filters = contrasting_filters(first.mean(axis=0), second.mean(axis=0))
    weights, share = filters.weights[:, component], filters.shares[component]

    def change(bins: Bins) -> float:
        weak, strong = (np.mean([_powers(b, bins, weights).mean() for b in c]) for c in classes)
        return float(strong - weak)

    # A rhythm changes in its own band, and muscle at all frequencies.
    high = _bins(frequencies, MUSCLE_BAND)
    can_tell = band.high <= MUSCLE_BAND.low and high.any() and change(bins) > 0
    return Learnt(
        weights,
        filters.patterns[:, component],
        float(share / max(1 - share, 1e-12)),
        chance_of_share(first, second, component),
        change(high) / change(bins) if can_tell else None,
    )


def learn_ssd(spectra: Spectra, frequencies: Floats, band: Range, component: int) -> Learnt | None:
    """Its p-value is that of a filter from the first half of the epochs, tried on the second."""
    near, far = FLANK_HZ
    bins = _bins(frequencies, band)
    flanks = _bins(frequencies, Range(band.low - far, band.low - near))
    flanks |= _bins(frequencies, Range(band.high + near, band.high + far))
    half = len(spectra) // 2
    whole, early = (
        contrasting_filters(_covariance(each, flanks), _covariance(each, bins))
        for each in (spectra, spectra[:half])
    )
    if component >= min(len(whole.shares), len(early.shares)):
        return None
    tried, share = early.weights[:, component], whole.shares[component]
    excess = _powers(spectra[half:], bins, tried) - _powers(spectra[half:], flanks, tried)
    p_value = 1.0
    if np.ptp(excess):
        p_value = float(scipy.stats.ttest_1samp(excess, 0, alternative="greater").pvalue)
    ratio = float((1 - share) / max(share, 1e-12))
    return Learnt(whole.weights[:, component], whole.patterns[:, component], ratio, p_value)


def _bins(frequencies: Floats, band: Range) -> Bins:
    return (frequencies >= band.low - 1e-9) & (frequencies <= band.high + 1e-9)


def _covariance(spectra: Spectra, bins: Bins) -> Floats:
    """The real part of the mean cross-spectrum is the covariance within those bins."""
    rows = spectra[:, bins].reshape(-1, spectra.shape[2])
    return np.asarray((rows.conj().T @ rows).real / len(rows))


def _powers(spectra: Spectra, bins: Bins, weights: Floats) -> Floats:
    """Return a filter's mean power in the bins, for each epoch."""
    return np.asarray((np.abs(spectra[:, bins] @ weights) ** 2).mean(axis=1))
