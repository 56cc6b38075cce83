"""False positives of the whole-brain analysis and of the coupling, and a real run's map.

FOLDER holds the 155 DICOM files of OpenNFT's test run, whose task fills files 16-25, 36-45, ….
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from nilearn.glm.first_level import FirstLevelModel
from scipy.ndimage import uniform_filter

from rtbci.analysis import coupling
from rtbci.analysis.runs import LoadedPhase
from rtbci.analysis.whole_brain.first_level import fit_run, fixed_effects
from rtbci.analysis.whole_brain.group import group_map
from rtbci.analysis.whole_brain.images import read_and_realign
from rtbci.analysis.whole_brain.maps import image_of
from rtbci.analysis.whole_brain.options import WholeBrainOptions
from rtbci.analysis.whole_brain.runs import FmriRun
from rtbci.scanner.volume import transform
from tests.analysis.fmri_studies import coupled_run
from tests.analysis.test_whole_brain import noise_maps

TR, REFERENCE_MM = 1.97, np.array([-20.3, -62.0, -1.5])
BLOCKS = tuple(LoadedPhase(("rest", "task")[n % 2], n * 10 * TR, 10 * TR) for n in range(15))


def map_of(run, series, task):
    ((_, fit),) = fit_run(run, series, [task], WholeBrainOptions())
    return fixed_effects("01", "nf", task, [fit])


def real_run(run, series):
    at = tuple(transform(np.linalg.inv(series.affine), REFERENCE_MM).round().astype(int))
    found = map_of(run, series, "task")
    events = pd.DataFrame(
        [(each.onset, each.duration, "task") for each in BLOCKS[1::2]],
        columns=["onset", "duration", "trial_type"],
    )
    mask, hrf = image_of(found.brain, series.affine), "spm + derivative + dispersion"
    model = FirstLevelModel(TR, 0, hrf, high_pass=1 / 128, mask_img=mask, smoothing_fwhm=8)
    model.fit(image_of(series.voxels, series.affine), events, series.motion)
    difference = np.abs(model.compute_contrast("task").get_fdata() - found.statistic).max()
    print(f"Largest difference in z from nilearn used directly: {difference:.2g}")
    still = map_of(run, replace(series, motion=0 * series.motion), "task")
    for name, each in (("with", found), ("without", still)):
        peak = np.round(each.clusters()[0]["ras_mm"])
        print(f"{name} motion: peak {peak}, z {each.statistic[at]:.1f} at the reference's")


def made_up_tasks(run, series, rng, count=60):
    """Add a task that nobody did, in half of the blocks of another length."""
    hits = 0
    for _ in range(count):
        seconds = rng.uniform(12, 16)
        slots = np.arange(0, 150 * TR - seconds, seconds)
        onsets = rng.choice(slots, len(slots) // 2, replace=False)
        phases = (*BLOCKS, *(LoadedPhase("none", onset, seconds) for onset in onsets))
        hits += bool(map_of(replace(run, phases=phases), series, "none").clusters())
    print(f"First level, a task that nobody did: a cluster in {hits} of {count}")


def couplings(series, rng, count=300):
    boxes = uniform_filter(series.voxels, (3, 3, 3, 1))[series.brain].astype(float)

    seeds = range(1000, 1000 + count)

    def real():
        two = boxes[rng.integers(len(boxes), size=2)]
        return (two - two.mean(axis=1, keepdims=True)) / two.std(axis=1, keepdims=True)

    for name, make in {
        "white noise": lambda n: coupled_run(n, memory=0),
        "AR(1) 0.8": lambda n: coupled_run(n, memory=0.8),
        "AR(1) 0.95": lambda n: coupled_run(n, memory=0.95),
        "real BOLD": lambda n: coupled_run(n, count=150, bold=real()),
        "coupled": lambda n: coupled_run(n, coupling=-1),
    }.items():
        found = [coupling.analyse([make(n)], coupling.Options())["pairs"] for n in seeds]
        hits = sum(any(pair["p"] < 0.05 for pair in pairs) for pairs in found)
        r = np.mean([pairs[0]["r"] for pairs in found])
        print(f"Coupling, {name}: found in {hits} of {count}, mean r {r:.2f}")


def groups(rng):
    for people in (5, 10):
        maps = [group_map(noise_maps(people, rng), 200, seed) for seed in range(500)]
        hits = sum(each.statistic.max() > each.threshold for each in maps)
        print(f"Groups of {people} on noise: a voxel over the threshold in {hits} of {len(maps)}")


def main(folder):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    run = FmriRun("01", "nf", folder, {}, BLOCKS, TR, skip=5, images=folder)
    series = read_and_realign(run, folder, "rest", [], [])
    real_run(run, series)
    couplings(series, rng)
    groups(rng)
    made_up_tasks(run, series, np.random.default_rng(1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
