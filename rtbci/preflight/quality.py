"""Measures how good each channel is, from a second or more of its samples.

`signal` turns these measures into findings before a run, and the console shows them for each
electrode.

A channel is railed if it stays at the end of the amplifier's range. It is bridged if it carries the
same signal as another, as when gel joins two electrodes.
"""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import scipy
from msgspec import Struct
from numpy.typing import NDArray

from rtbci.arrays import LARGEST_SAMPLE, Floats, Mask
from rtbci.messages import EegInfo

BAND_HZ = (2.0, 40.0)  # above drift, and below the mains and most of an MR gradient's power
MAINS_HZ = (50.0, 60.0)
FLAT_UV = 0.1
LOWEST_RAIL_UV = 3000.0  # above the square waves with which amplifiers test themselves
_MAINS_HALF_WIDTH_HZ = 2.0
_FEWEST_SAMPLES = 8

State = Literal["ok", "missing", "flat", "railed", "noisy", "bridged", "other"]


class ChannelQuality(Struct, frozen=True):
    """One channel. Every number is finite, and amplitudes are RMS."""

    label: str
    state: State  # `other` is a working column that is no electrode
    is_dead: bool  # it carries no signal: missing, flat, or mostly at its rail
    offset_uv: float
    total_uv: float  # all but the offset and a steady drift
    amplitude_uv: float  # within BAND_HZ
    floor_uv: float  # the same without peaks, such as rhythms, blinks and periodic artefacts
    mains_uv: float
    mains_hz: float  # the stronger of 50 and 60 Hz
    missing: float  # the share of samples that are no numbers
    clipped: float  # the share of samples that stay at the highest or the lowest value
    bridged_with: int | None  # a column that carries the same signal


def channel_quality(microvolts: Floats, info: EegInfo) -> list[ChannelQuality]:
    """Return a record for each column of `microvolts`, which is (samples, channels).

    Noise is judged against the median electrode as well as against fixed limits. A channel to which
    several states apply gets the gravest.
    """
    if len(microvolts) < _FEWEST_SAMPLES:
        microvolts = np.full((_FEWEST_SAMPLES, len(info.labels)), np.nan)
    samples = np.array(microvolts.T, dtype=np.float64, order="C")
    missing, offset = _fill_missing(samples)
    high, low = samples.max(axis=1), samples.min(axis=1)
    # Rounding alone can hold a small signal at its peak.
    clipped = np.where(high - low > 200, _share_held_at(samples, high, low), high == low)
    total = _detrend(samples, offset)
    band, floor, mains = _spectra(samples, info.rate)
    amplitude = np.linalg.norm(band, axis=1)

    is_eeg, is_missing, is_constant = np.array(info.is_eeg), missing == 1, high == low
    # If all are tiny, the unit is wrong and no channel is flat.
    least = min(FLAT_UV, _typical(total, is_eeg & ~is_constant) / 100)
    is_flat = is_constant | (is_eeg & (total < least))
    is_stuck = (clipped >= 0.5) & (np.maximum(high, -low) >= LOWEST_RAIL_UV)
    is_dead = is_missing | is_flat | is_stuck
    is_live = is_eeg & ~is_dead
    is_noisy = (floor > max(20, 4 * _typical(floor, is_live))) | (
        amplitude > max(200, 10 * _typical(amplitude, is_live))
    )
    partners = _bridges(band, is_live & (amplitude > least))
    states: dict[State, Mask] = {
        "missing": is_missing,
        "railed": is_stuck | (is_live & (clipped >= 0.2)),
        "flat": is_flat,
        "other": ~is_eeg,
        "noisy": is_noisy,
        "bridged": partners >= 0,
        "ok": is_eeg,
    }
    return [
        ChannelQuality(
            label=label,
            state=next(state for state, applies in states.items() if applies[column]),
            is_dead=bool(is_dead[column]),
            offset_uv=float(offset[column]),
            total_uv=float(total[column]),
            amplitude_uv=float(amplitude[column]),
            floor_uv=float(floor[column]),
            mains_uv=float(mains[column].max()),
            mains_hz=MAINS_HZ[mains[column].argmax()],
            missing=float(missing[column]),
            clipped=float(clipped[column]),
            bridged_with=int(partners[column]) if partners[column] >= 0 else None,
        )
        for column, label in enumerate(info.labels)
    ]


def to_microvolts(chunks: Iterable[NDArray[Any]], info: EegInfo) -> Floats:
    """Join chunks as they arrived. Floats come first, so that no integer wraps."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.concatenate(list(chunks), dtype=np.float64) * info.scales)


def _typical(values: Floats, among: Mask) -> float:
    return float(np.median(values[among])) if among.any() else 0.0


def _fill_missing(samples: Floats) -> tuple[Floats, Floats]:
    """Draw lines across what is no number, in place. Return its share, and each row's mean."""
    is_number = (samples < LARGEST_SAMPLE) & (samples > -LARGEST_SAMPLE)
    for row in np.flatnonzero(~is_number.all(axis=1)):
        known, holes = np.flatnonzero(is_number[row]), np.flatnonzero(~is_number[row])
        samples[row, holes] = np.interp(holes, known, samples[row, known]) if len(known) else 0
    return 1 - np.count_nonzero(is_number, axis=1) / samples.shape[1], samples.mean(axis=1)


def _share_held_at(samples: Floats, high: Floats, low: Floats) -> Floats:
    """Return the share of each row's samples that lie at a rail.

    The highest or lowest value counts as a rail only if it lasts for three samples in a row,
    because the two samples beside a sine's peak can be equal by chance.
    """
    held = np.zeros(len(samples))
    for rail in (high, low):
        at = samples == rail[:, None]
        is_rail = (at[:, :-2] & at[:, 1:-1] & at[:, 2:]).any(axis=1)
        held += is_rail * np.count_nonzero(at, axis=1)
    return held / float(samples.shape[1])


def _detrend(samples: Floats, offset: Floats) -> Floats:
    """Remove each row's straight line, in place, and return the RMS of the rest."""
    ramp = np.linspace(-1, 1, samples.shape[1])
    samples -= offset[:, None]
    samples -= np.outer(samples @ ramp / (ramp @ ramp), ramp)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", samples, samples) / len(ramp)))


def _spectra(samples: Floats, rate: float) -> tuple[Floats, Floats, Floats]:
    """Return three measures of samples (channels, samples), from one Hann-windowed FFT.

    They are the Fourier coefficients in `BAND_HZ`, scaled so that a row's norm is its RMS; the
    noise floor (channels,); and the RMS at each mains frequency (channels, 2).
    """
    count = samples.shape[1]
    taper = np.hanning(count)
    spectrum = scipy.fft.rfft(samples * (taper * np.sqrt(2 / (count * (taper @ taper)))), axis=1)
    hertz = scipy.fft.rfftfreq(count, 1 / rate)
    band = spectrum[:, (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])]
    # The median of a noise's periodogram is ln 2 of its mean.
    per_bin = np.median(np.abs(band) ** 2, axis=1) / np.log(2) if band.size else np.zeros(len(band))
    lines = [spectrum[:, np.abs(hertz - line) <= _MAINS_HALF_WIDTH_HZ] for line in MAINS_HZ]
    # Only what stands well above the floor is a line.
    mains = [np.sum(np.abs(line) ** 2 - 3 * per_bin[:, None], axis=1) for line in lines]
    return (
        np.hstack([band.real, band.imag]),
        np.sqrt(per_bin * band.shape[1]),
        np.sqrt(np.maximum(np.transpose(mains), 0)),
    )


def _bridges(band: Floats, is_live: Mask) -> NDArray[np.int64]:
    """Return the channel that each is bridged with, or -1.

    Two are bridged if the RMS of their difference is under 1 µV, and under 5 % of the channel's
    own.
    """
    products = band @ band.T
    power = np.diag(products)
    difference = power[:, None] + power - 2 * products
    difference[~(is_live[:, None] & is_live) | np.eye(len(band), dtype=bool)] = np.inf
    is_bridged = difference.min(axis=1) < np.minimum(1.0, 0.05**2 * power)
    return np.where(is_bridged, difference.argmin(axis=1), -1)
