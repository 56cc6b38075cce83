"""Made-up fMRI data: a BIDS data set with fMRIPrep's output, and runs of EEG with ROI values."""

import json

import nibabel
import numpy as np
import pandas as pd
from nilearn.glm.first_level import compute_regressor
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries

TR, SHAPE, PEAK = 2.0, (12, 12, 10), (3, 6, 6)
AFFINE = np.array([[4.0, 0, 0, -50], [0, 4, 0, -44], [0, 0, 4, 30], [0, 0, 0, 1]])
PEAK_MM = [-38, -20, 54]
SPACE = "space-MNI152NLin2009cAsym"
MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]


def events(count):
    onsets = np.arange(0, count * TR, 20)
    names = np.resize(["Rest", "<b>grasp"], len(onsets))
    return pd.DataFrame({"onset": onsets, "duration": 20.0, "trial_type": names})


def response(count, hrf="spm", delay=0.0):
    onsets = np.arange(20, count * TR, 40) + delay
    blocks = np.array([onsets, np.full(len(onsets), 20), np.ones(len(onsets))])
    return compute_regressor(blocks, hrf, TR * (np.arange(count) + 0.5))[0][:, 0]


def slow_noise(rng, shape, memory):
    """Autocorrelated along the last axis, with variance 1."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape))


def write_scan(root, subject, percent, seed, name="task-nf", count=80):
    """Write a run's sidecars and its preprocessed image. The head jolts at volume 30."""
    rng, stem = np.random.default_rng(seed), f"sub-{subject}_{name}"
    raw, derived = (root / top / f"sub-{subject}/func" for top in ("bids", "fmriprep"))
    for folder in (raw, derived):
        folder.mkdir(parents=True, exist_ok=True)
    (raw / f"{stem}_bold.json").write_text(json.dumps({"RepetitionTime": TR}))
    events(count).to_csv(root / "bids/task-nf_events.tsv", sep="\t", index=False)
    blob = np.zeros(SHAPE)
    blob[PEAK] = 1
    blob = gaussian_filter(blob, 1.5)
    signal = percent * (blob / blob.max())[..., None] * response(count)
    voxels = 10 * (100 + signal + slow_noise(rng, (*SHAPE, count), 0.3))
    voxels[..., 30] += 200
    image = derived / f"{stem}_{SPACE}_desc-preproc_bold.nii"
    nibabel.Nifti1Image(voxels.astype("float32"), AFFINE).to_filename(image)
    mask = derived / f"{stem}_{SPACE}_desc-brain_mask.nii"
    nibabel.Nifti1Image(np.ones(SHAPE, "uint8"), AFFINE).to_filename(mask)
    image.with_suffix(".json").write_text(json.dumps({"RepetitionTime": TR}))
    table = pd.DataFrame(rng.normal(0, 0.02, (count, 6)), columns=MOTION)
    table["framewise_displacement"] = np.where(np.arange(count) == 30, 2.0, 0.1)
    table["std_dvars"] = 1.0
    table.loc[0, ["framewise_displacement", "std_dvars"]] = np.nan
    table.to_csv(
        derived / f"{stem}_desc-confounds_timeseries.tsv", sep="\t", index=False, na_rep="n/a"
    )
    return image, mask, table


def coupled_run(seed, coupling=0.0, memory=0.8, count=200, rate=40, bold=None):
    """Both signals follow the task, the BOLD signal late. Only the left pair can be coupled."""
    rng = np.random.default_rng(seed)
    own = slow_noise(rng, (2, count), memory)
    log_amplitude = 0.3 * own - 0.5 * (np.arange(count) * TR % 40 >= 20)
    eeg = np.repeat(np.exp(log_amplitude), int(TR * rate), axis=1)
    eeg *= rng.normal(0, 10, eeg.shape)
    pulse = compute_regressor(np.array([[0], [TR], [1]]), "glover", TR * (np.arange(16) + 0.5))
    noise = slow_noise(rng, (2, count), memory) if bold is None else bold
    values = 100 + 3 * response(count, "glover", delay=2) + noise
    values[0] += coupling * np.convolve(own[0], pulse[0][:, 0])[:count]
    eeg[:, : 30 * rate] = eeg[:, 200 * rate : 207 * rate] = np.nan  # the cleaning was not ready
    values[:, rng.integers(count, size=3)] = np.nan
    phases = tuple(LoadedPhase(name, at, length) for at, length, name in events(count).to_numpy())
    rois = {"bold": RoiSeries(("left_m1", "right_m1"), TR, values.T)}
    return LoadedRun("nf", "", f"run {seed}", eeg, ("C3", "C4"), rate, phases, rois)
