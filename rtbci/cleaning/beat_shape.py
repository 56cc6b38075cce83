"""Learns what a heartbeat looks like, from some seconds of ECG or of EEG in the scanner.

A strong moment serves as a first guess. The stretches that resemble it are averaged into a better
one, and so on (Woody 1967). That yields a shape from any signal, even noise. So it counts as a
heartbeat only if it comes at a heart's steady pace, and is much of the signal.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from rtbci.arrays import Floats

Beats = NDArray[np.intp]  # sample numbers

PERIOD_SECONDS = (0.33, 2.0)
ON_TIME = 0.25  # how far an interval may lie from the usual one, as a share of it
LEAST_ON_TIME = 0.6  # the share of the signal that lies between beats that are on time
LEAST_EXPLAINED = 0.3  # the share of the median channel's power that repeats with each beat
LOCKED_SECONDS = 0.003  # no heart keeps to the TR this closely
_COMPONENTS = 4
_GUESSES = 7
_SHRINKAGE = 0.1  # of the background's covariance, so that no quiet direction is overrated


@dataclass(frozen=True)
class Search:
    """How to look for beats in one kind of signal. Times are in seconds."""

    band: tuple[float, float]
    width: float  # of the part of a beat by which beats are aligned
    wait: float  # from a beat's rise until it is recognised
    lead: float  # from a beat's start to its rise
    earliest: float  # the least share of its peak power at which a beat has risen
    fewest_channels: int


# The magnet inflates the T wave and adds slow waves, which lie below the QRS complex's band.
IN_ECG = Search(band=(10.0, 40.0), width=0.2, wait=0.06, lead=0.0, earliest=0.25, fewest_channels=1)
# The EEG is not delayed, so an artefact must be recognised by its beginning.
IN_EEG = Search(band=(3.0, 20.0), width=0.4, wait=0.04, lead=0.15, earliest=0.02, fewest_channels=4)


@dataclass(frozen=True)
class BeatShape:
    """A beat is a stretch in which `signal @ weights` resembles `wave`."""

    weights: Floats  # (channels, components)
    wave: Floats  # (samples, components), ending `Search.wait` after the rise
    period: float  # in samples


def compare(signal: Floats, wave: Floats) -> tuple[Floats, Floats]:
    """Return the size and the likeness of `wave` in each stretch of `signal`, by its start.

    Both are (samples, components). The size is the least-squares factor, and the likeness is the
    cosine of the angle between the two. Each is 1 for the wave itself.
    """
    fit = sum(np.correlate(each, part) for each, part in zip(signal.T, wave.T, strict=True))
    energy = np.convolve(np.square(signal).sum(axis=1), np.ones(len(wave)), "valid")
    own = np.square(wave).sum()
    return fit / own, fit / np.sqrt(np.maximum(energy * own, np.finfo(float).tiny))


def learn_shape(signal: Floats, rate: float, search: Search, tr: float = 0) -> BeatShape | None:
    """Return the shape of a beat in band-passed (samples, channels), or None if there is none.

    What repeats exactly with `tr`, in samples, is left over from the gradients and is no beat.
    """
    spread = np.median(np.abs(signal), axis=0)
    is_live = spread > 1e-6
    if is_live.sum() < search.fewest_channels:
        return None
    scaling = np.diag(1 / np.where(is_live, spread, 1))[:, is_live]
    scaled = signal @ scaling
    beats = _find_beats(scaled @ _main_directions(scaled), rate, round(search.width * rate))
    if beats is None or _is_locked(beats, tr, LOCKED_SECONDS * rate):
        return None
    period = float(np.median(np.diff(beats)))
    cycles = _stretches(scaled, beats - round(period / 2), round(period))
    cycle = np.median(cycles, axis=0)
    left = np.median(np.square(cycles - cycle).mean(axis=1), axis=0)
    if np.median(1 - left / np.median(np.square(cycles).mean(axis=1), axis=0)) < LEAST_EXPLAINED:
        return None
    whitening = _whitening((cycles - cycle).reshape(-1, scaled.shape[1]))
    weights = whitening @ _main_directions(cycle @ whitening)
    end = _rise(cycle @ weights, rate, search.earliest) + round(search.wait * rate)
    wave = np.take(cycle @ weights, np.arange(end - round(0.2 * rate), end) + 1, 0, mode="wrap")
    return BeatShape(scaling @ weights, wave, period)


def _find_beats(signal: Floats, rate: float, width: int) -> Beats | None:
    """Return the middles of the strongest wave that comes at a heart's pace."""
    power = scipy.ndimage.uniform_filter1d(np.square(signal).sum(axis=1), width // 2)
    best, most = None, 0.0
    for part in np.array_split(np.arange(width, len(signal) - width), _GUESSES):
        starts = part[[power[part].argmax()]] - width // 2
        for _ in range(3):
            wave = np.median(_stretches(signal, starts, width), axis=0)
            if not wave.any():
                break
            size, likeness = compare(signal, wave)
            # Peaks may lie closer than beats can. Otherwise noise would be spaced like a heart.
            starts, _ = scipy.signal.find_peaks(
                np.where(likeness > 0.5, size, 0), 0.6, distance=0.15 * rate
            )
            if not len(starts):
                break
        strength = len(starts) * float(np.square(wave).sum())
        if strength > most and _is_heart_paced(starts, rate, len(signal)):
            best, most = starts + width // 2, strength
    return best


def _is_heart_paced(beats: Beats, rate: float, length: int) -> bool:
    if len(beats) < 7:
        return False
    period = np.median(intervals := np.diff(beats))
    on_time = intervals[np.abs(intervals / period - 1) < ON_TIME].sum() / length
    return bool(PERIOD_SECONDS[0] < period / rate < PERIOD_SECONDS[1] and on_time > LEAST_ON_TIME)


def _is_locked(beats: Beats, tr: float, tolerance: float) -> bool:
    """Say whether most beats have another just one TR later."""
    if not tr:
        return False
    misses = np.abs(beats[:, None] + tr - beats).min(axis=1)[beats + tr <= beats[-1] + 1]
    return bool(misses.size and np.mean(misses <= max(tolerance, 1)) > 0.8)


def _stretches(signal: Floats, starts: Beats, length: int) -> Floats:
    """Return (stretches, length, channels), without those that pass an end of the signal."""
    inside = starts[(starts >= 0) & (starts + length <= len(signal))]
    return signal[inside[:, None] + np.arange(length)]


def _main_directions(signal: Floats) -> Floats:
    return np.asarray(np.linalg.eigh(signal.T @ signal)[1][:, -_COMPONENTS:])


def _whitening(background: Floats) -> Floats:
    """Return weights that make the background equally strong in all directions."""
    powers, directions = np.linalg.eigh(background.T @ background / len(background))
    return np.asarray(directions / np.sqrt(powers + _SHRINKAGE * powers.mean() + 1e-9))


def _rise(cycle: Floats, rate: float, earliest: float) -> int:
    """Return where a whitened cycle, after its quietest moment, first stands out.

    That is at three times the background's amplitude, or else at half its own.
    """
    power = np.square(cycle).sum(axis=1)
    quietest = int(scipy.ndimage.uniform_filter1d(power, round(0.15 * rate), mode="wrap").argmin())
    level = np.clip(9 * cycle.shape[1], earliest * power.max(), power.max() / 4)
    return quietest + int(np.argmax(np.roll(power, -quietest) >= level))
