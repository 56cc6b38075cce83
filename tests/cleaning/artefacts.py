"""Made-up artefacts of a scanner, in microvolts, to add to EEG."""

import mne
import numpy as np
from scipy.signal import resample_poly

from rtbci.simulator.artefacts import ECG_NOISE_UV, SimulatedHeart, gradient_artefact
from tests.support import LABELS

STEPS = ({"kind": "gradient", "marker": "R128"}, {"kind": "pulse", "channel": "ECG"})
MARKER = "Response/R128"


def gradients(count, channels, rate, tr=2.0, seed=0):
    volume = gradient_artefact(channels, rate, tr, np.random.default_rng(seed))
    return volume[np.arange(count) % len(volume)]


def heart(count, channels, rate, per_minute, seed=0):
    """The pulse artefact on each channel, then the ECG. Beats vary by 5 % in time and size."""
    rng = np.random.default_rng(seed)
    added = SimulatedHeart(channels, rate, per_minute, rng).take(count)
    added[:, -1] += rng.normal(0, ECG_NOISE_UV, count)
    return added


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
