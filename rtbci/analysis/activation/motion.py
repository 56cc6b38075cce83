"""Leaves out the EEG in which the head moved. Perronnet et al. (2017) do so without giving a rule.

Ours has two parts, both blind to the phases: the scanner's realignment, where a run has one, and
seconds in which most channels are far louder than usual. One bad electrode thus costs nothing.
"""

from dataclasses import replace

import numpy as np

from rtbci.analysis.activation import csp
from rtbci.analysis.activation.blocks import SEGMENT_SECONDS
from rtbci.analysis.runs import LoadedRun
from rtbci.arrays import Floats, Mask
from rtbci.dsp.covariance import FLAT_VARIANCE

BAND_HZ = (8.0, 30.0)  # in which the paper looks at its segments


def without_motion(run: LoadedRun, factor: float, rest: str) -> LoadedRun:
    """Return the run with a gap wherever it has motion, and a note on how much that is."""
    times = np.arange(run.eeg.shape[1]) / run.rate
    has_moved = _is_loud(run, factor)
    for start, stop in run.moved:
        has_moved |= (start <= times) & (times < stop)
    has_moved &= ~np.isnan(run.eeg[0])
    if not has_moved.any():
        return run
    rests = [phase for phase in run.phases if phase.name.casefold() == rest.casefold()]
    at_rest = sum(
        has_moved[(p.onset <= times) & (times < p.onset + p.duration)].sum() for p in rests
    )
    note = (
        f"{run.origin}: left out {has_moved.sum() / run.rate:.0f} s of EEG for motion "
        f"({100 * has_moved.mean():.0f} % of the run), "
        f"{at_rest / run.rate:.0f} s of it in '{rest}'."
    )
    return replace(run, eeg=np.where(has_moved, np.nan, run.eeg), notes=(*run.notes, note))


def _is_loud(run: LoadedRun, factor: float) -> Mask:
    """Mark the seconds in which the median motor channel has `factor` times its usual amplitude."""
    is_loud, length = np.zeros(run.eeg.shape[1], bool), round(SEGMENT_SECONDS * run.rate)
    band = BAND_HZ[0], min(BAND_HZ[1], 0.45 * run.rate)
    if band[1] <= band[0]:
        return is_loud
    eeg = csp.band_limited(run, csp.choose_channels(run.labels), band).eeg
    count = len(is_loud) // length
    powers: Floats = eeg[:, : count * length].reshape(len(eeg), count, length).var(axis=-1)
    if (is_whole := np.isfinite(powers[0])).any():
        usual = np.maximum(np.median(powers[:, is_whole], axis=1, keepdims=True), FLAT_VARIANCE)
        # The lower median, so that of two channels both must be loud.
        rise = np.quantile(powers / usual, 0.5, axis=0, method="lower")
        is_loud[: count * length] = np.repeat(rise > factor**2, length)
    return is_loud
