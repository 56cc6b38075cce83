"""Made-up artefacts of a scanner, in microvolts, to add to EEG."""

import mne
import numpy as np
from scipy.signal import resample_poly

from tests.support import LABELS

STEPS = ({"kind": "gradient", "marker": "R128"}, {"kind": "pulse", "channel": "ECG"})
MARKER = "Response/R128"


def gradients(count, channels, rate, tr=2.0, seed=0):
    """Millivolts, slice after slice, with a pause at the end of each volume."""
    times = np.arange(round(tr * rate)) / rate
    in_slice = times % (tr / 32.5)
    readout = np.sin(2 * np.pi * 0.14 * rate * times) * (in_slice > tr / 130)
    blips = np.sin(2 * np.pi * 70 * in_slice) * np.exp(-in_slice / 0.01)
    waves = np.column_stack([3000 * readout, 1000 * blips]) * (times < 0.98 * tr)[:, None]
    volume = waves @ np.random.default_rng(seed).normal(size=(2, channels))
    return volume[np.arange(count) % len(volume)]


def heart(count, channels, rate, per_minute, seed=0):
    """The pulse artefact on each channel, then the ECG. Beats vary by 5 % in time and size."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(0.9 * rate))[:, None] / rate - 0.1

    def bump(at, width):
        return np.exp(-0.5 * ((times - at) / width) ** 2)

    phases, sizes = rng.uniform(0, 2 * np.pi, (2, channels)), rng.uniform(40, 100, channels)
    slow, fast = (np.sin(2 * np.pi * hz * times + p) for hz, p in zip((4, 9), phases, strict=True))
    ecg = 1000 * bump(0, 0.01) - 250 * bump(0.03, 0.01) + 600 * bump(0.25, 0.05)
    beat = np.hstack([sizes * bump(0.3, 0.11) * (slow + 0.5 * fast), ecg])
    added, time = np.zeros((count + len(beat), channels + 1)), 0.2
    while (start := round(time * rate)) < count:
        added[start : start + len(beat)] += beat * rng.normal(1, 0.05)
        time += 60 / per_minute * rng.normal(1, 0.05)
    added[:, -1] += rng.normal(0, 10, len(added))
    return added[:count]


def in_scanner(eeg, rate, per_minute=70, tr=2.0):
    """Return the EEG with an ECG column, both artefacts and offsets, and the markers' times."""
    count, channels = eeg.shape
    dirty = heart(count, channels, rate, per_minute) + gradients(count, channels + 1, rate, tr)
    dirty[:, :-1] += eeg + np.linspace(-2000, 3000, channels)
    return dirty, np.arange(0, count / rate, tr)


def real_eeg(files, labels=LABELS[:4]):
    """Return PhysioNet runs, end to end at 5 kHz, and the onsets and names of their cues."""
    raws = [mne.io.read_raw_edf(file, verbose="error") for file in files]
    raw = mne.concatenate_raws(raws, verbose="error").rename_channels(
        lambda n: n.strip(".").upper()
    )
    cues = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    eeg = resample_poly(raw.get_data(list(labels)).T * 1e6, 125, 4)
    return eeg, [(onset, name) for onset, name in cues if name.startswith("T")]
