"""What tells a faulty input from EEG, in a short window of (samples, channels) in µV."""

import math

import numpy as np

from rtbci.arrays import Floats, Mask

NOISE_UV = 0.75  # RMS up to HIGHEST_HZ: above an amplifier's own noise, and below any scalp's EEG
HIGHEST_HZ = 40.0
MAINS_HZ = (50.0, 60.0)
MAINS_HARMONICS = 5
ALIKE_SHARE = 0.25  # of their own size, by which two copies of one signal differ at most
CLIPPED_SHARE = 0.2
CLIPPED_SPAN_UV = 100.0  # rounding alone can hold a smaller signal at its peak


def band_basis(length: int, rate: float) -> Floats:
    """Return (components, length), whose product with a channel has the channel's RMS as its norm.

    A dead input may still drift, pick up the mains, and have much noise above the EEG's band. All
    three are left out. The mains on an open lead can be a thousand times the amplifier's noise, so
    its harmonics go too, and so does what a slightly wrong frequency adds.
    """
    samples = np.arange(length) + 0.5
    ramp = samples / length
    orders = np.arange(1, min(length, math.floor(2 * HIGHEST_HZ * length / rate) + 1))
    cosines = np.cos(np.pi * np.outer(orders, samples) / length) * math.sqrt(2) / length
    lines = {hertz * number for hertz in MAINS_HZ for number in range(1, MAINS_HARMONICS + 1)}
    angles = [2 * np.pi * hertz * samples / rate for hertz in sorted(lines) if hertz < rate / 2]
    steady = [np.ones(length), *map(np.sin, angles), *map(np.cos, angles)]
    # Over a short window, a sine just beside a line is that line with a sloping amplitude.
    unwanted = np.column_stack([*steady, *(ramp * each for each in steady)])
    return np.asarray(cosines - cosines @ unwanted @ np.linalg.pinv(unwanted))


def norms(components: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", components, components)))


def distances(components: Floats) -> Floats:
    """Return the RMS of the difference between each two channels."""
    products = components.T @ components
    power = products.diagonal()
    return np.asarray(np.sqrt(np.abs(power[:, None] + power - 2 * products)))


def is_alike(difference: Floats, size: Floats) -> Mask:
    return np.asarray(difference < np.minimum(NOISE_UV, ALIKE_SHARE * size))


def is_clipped(window: Floats) -> Mask:
    """Say which channels stay at their highest or lowest value for much of the window."""
    later = window[1:]
    is_repeated = later == window[:-1]
    is_suspect: Mask = is_repeated.sum(axis=0) / len(later) >= CLIPPED_SHARE
    if not np.count_nonzero(is_suspect):  # the usual case
        return is_suspect
    high, low = window.max(axis=0), window.min(axis=0)
    is_held = is_repeated & ((later == high) | (later == low))
    return np.asarray((high - low > CLIPPED_SPAN_UV) & (is_held.mean(axis=0) >= CLIPPED_SHARE))


def unit_error(total: float, in_band: float, has_unit: bool) -> float:
    """Return by what factor the numbers must be too large, given a typical channel's RMS.

    No amplifier is as quiet as 0.1 µV, and no head as loud as 2 mV: such numbers are in another
    unit. Where none is stated, numbers too small for EEG are taken to be in another unit too.
    """
    if total < 0.1 or in_band > 2000:
        return float(1000.0 ** round(math.log(in_band / 10, 1000)))
    if not has_unit and in_band < 2:
        return float(10.0 ** math.floor(math.log10(in_band / 3)))
    return 1.0
