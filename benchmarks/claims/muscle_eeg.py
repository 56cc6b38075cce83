"""The shared imagery runs, and muscle to add to them."""

from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.signal import butter, sosfilt

from rtbci.messages import EegInfo
from rtbci.results.confounds.trials import Stretch
from rtbci.signals.reference import grid_site

PEOPLE = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)
RUNS = (4, 8, 12)
PHASES = {"T0": "rest", "T1": "left", "T2": "right"}


@cache
def read_imagery(data: Path, person: int, run: int):
    """Return a run's description, its (samples, channels) in µV, and its phases."""
    raw = mne.io.read_raw_edf(data / "eegmmidb" / f"S{person:03d}R{run:02d}.edf", verbose="error")
    count = len(raw.ch_names)
    info = EegInfo(
        "file", tuple(raw.ch_names), raw.info["sfreq"], "float32", (1.0,) * count, (True,) * count
    )
    onsets = [*raw.annotations.onset.tolist(), raw.annotations[-1]["onset"] + 4]
    names = [PHASES[code] for code in raw.annotations.description]
    eeg = (raw.get_data().T * 1e6).astype("float32")
    return info, eeg, list(map(Stretch, names, onsets, onsets[1:]))


def with_muscle(info, eeg, phases, rng, sides=None, microvolts=10.0):
    """Add noise of 20-70 Hz in the phases that `sides` names, on the left (-1) or right (1).

    It has its full RMS at FC5, C5 and CP5 or FC6, C6 and CP6, and half of it one step away.
    """
    eeg = eeg.astype(float)
    sections = butter(4, (20, min(70, 0.45 * info.rate)), "bandpass", fs=info.rate, output="sos")
    sites = np.array([grid_site(label) or (99, 0) for label in info.labels])
    for name, start, stop in phases:
        for side in (sides or {"left": [-1], "right": [1]}).get(name, ()):
            rows = eeg[round(start * info.rate) : round(stop * info.rate)]
            steps = np.hypot(np.maximum(abs(sites[:, 0] - 4) - 1, 0), sites[:, 1] - 3 * side)
            noise = sosfilt(sections, rng.normal(size=len(rows)))
            rows += microvolts * np.outer(noise / noise.std(), 0.5**steps)
    return eeg
