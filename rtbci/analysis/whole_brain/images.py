"""A run's volumes and head motion: as fMRIPrep left them, or realigned here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import pandas as pd
from scipy.ndimage import binary_fill_holes

from rtbci.analysis.volumes import extra_volumes_note
from rtbci.analysis.whole_brain.runs import FmriRun
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError
from rtbci.files.bids.layout import entities, read_json
from rtbci.scanner.confounds import MOTION_COLUMNS
from rtbci.scanner.folder import read_folder
from rtbci.scanner.head import head_mask
from rtbci.scanner.localizer import JOLT_MM, LEAST_VOLUMES, MOST_MISSING, TR_RANGE_S
from rtbci.scanner.preprocess import Preprocessor, volume_times
from rtbci.scanner.volume import SAME_TR, VolumeImage, Voxels, has_same_grid

SCANNER_SPACE = "scanner"


@dataclass(frozen=True)
class BoldSeries:
    """What the model is fitted to. The dummies are gone, and so is what came after the run."""

    voxels: Voxels  # (i, j, k, volumes)
    affine: Floats
    brain: Mask  # (i, j, k)
    space: str
    times: Floats  # (volumes,): the moment of the run that each shows, in seconds
    motion: Floats  # (volumes, 6)
    is_usable: Mask  # (volumes,)
    reference: VolumeImage | None = None  # to which it was realigned here


def read_preprocessed(run: FmriRun, path: Path, rest: str, notes: list[str]) -> BoldSeries:
    sidecar = path.with_name(f"{path.name.partition('.')[0]}.json")
    about = read_json(sidecar) if sidecar.exists() else {}
    tr = _repetition_time(run, about.get("RepetitionTime"))
    mask = path.with_name(path.name.replace("desc-preproc_bold", "desc-brain_mask"))
    try:
        image: Any = nibabel.load(path)
        voxels = image.get_fdata(dtype=np.float32, caching="unchanged")
        brain = np.asarray(nibabel.load(mask).dataobj) > 0  # type: ignore[attr-defined]
        motion, is_usable = _read_confounds(path)
    except MemoryError:
        raise
    except Exception as error:  # a missing or cut file fails anywhere in these, with any type
        raise InputError(
            f"{path}: it, its brain mask or its confounds cannot be read ({error}). Give "
            "fMRIPrep's whole output."
        ) from error
    if voxels.shape != (*brain.shape, len(motion)) or not np.isfinite(motion).all():
        raise InputError(
            f"{path}: its brain mask or its confounds do not fit it. Run fMRIPrep again."
        )
    count = _volumes_in_run(run, rest, tr, len(motion), notes)
    rows = slice(run.skip, run.skip + count)
    return BoldSeries(
        voxels[..., rows],
        image.affine,
        brain,
        entities(path)["space"],
        # Without slice-time correction, the middle of a volume fits most slices best.
        times=tr * np.arange(count) + about.get("StartTime", tr / 2),
        motion=motion[rows],
        is_usable=is_usable[rows],
    )


def _read_confounds(image: Path) -> tuple[Floats, Mask]:
    """Return the motion, and which volumes are steady. nilearn's reader takes only .nii.gz."""
    name = f"{image.name.partition('_space-')[0]}_desc-confounds_timeseries.tsv"
    table = pd.read_csv(image.with_name(name), sep="\t")
    is_early = table.filter(like="non_steady_state_outlier").to_numpy().any(axis=1)
    has_moved = table["framewise_displacement"].to_numpy(float) > JOLT_MM
    return table[list(MOTION_COLUMNS)].to_numpy(float), ~(is_early | has_moved)


def read_and_realign(
    run: FmriRun, folder: Path, rest: str, references: list[VolumeImage], notes: list[str]
) -> BoldSeries:
    """Realign to the participant's first volume with these slices, which `references` keeps."""
    volumes = read_folder(folder, None, run.skip + LEAST_VOLUMES).volumes
    tr = _repetition_time(run, volumes[0].tr_s)
    count = _volumes_in_run(run, rest, tr, volumes[-1].number, notes)
    volumes = [volume for volume in volumes if 0 < volume.number - run.skip <= count]
    if not volumes:
        raise InputError(f"{folder}: the run's volumes are missing. Check the folder and --skip.")
    first = volumes[0]
    if not any(has_same_grid(first, other) for other in references):
        references.append(first)
    reference = next(other for other in references if has_same_grid(first, other))
    preprocess = Preprocessor(reference, tr)
    voxels = np.empty((*first.voxels.shape, count), np.float32)
    motion, is_usable = np.zeros((count, 6)), np.zeros(count, bool)
    for volume in volumes:
        corrected, row = preprocess(volume), volume.number - run.skip - 1
        voxels[..., row], motion[row] = corrected.voxels, corrected.motion
        is_usable[row] = corrected.displacement_mm <= JOLT_MM
    # The model leaves these out, but its correction for autocorrelation reads neighbours too.
    voxels[..., ~is_usable] = voxels[..., is_usable].mean(axis=3, keepdims=True)
    brain = binary_fill_holes(head_mask(reference.voxels))
    times = volume_times(first, count, tr)
    return BoldSeries(
        voxels, first.affine, brain, SCANNER_SPACE, times, motion, is_usable, reference
    )


def _repetition_time(run: FmriRun, of_images: object) -> float:
    stated = of_images if isinstance(of_images, int | float) else None
    tr = run.tr or stated
    if tr is None or not TR_RANGE_S[0] <= tr <= TR_RANGE_S[1]:
        raise InputError(
            f"{run.origin}: neither it nor its images state a usable TR. Export the images with "
            "their headers, or add RepetitionTime to their sidecar."
        )
    if stated and abs(stated / tr - 1) > SAME_TR:
        raise InputError(
            f"{run.origin} has a TR of {tr:g} s, but {run.images} has {stated:g} s. Check that "
            "these are its images, and that their headers are right."
        )
    return tr


def _volumes_in_run(run: FmriRun, rest: str, tr: float, scanned: int, notes: list[str]) -> int:
    """Return how many volumes to use. If rest is a phase, those after the last phase go."""
    present = scanned - run.skip
    needed = round(max(phase.onset + phase.duration for phase in run.phases) / tr)
    if present < max(LEAST_VOLUMES, (1 - MOST_MISSING) * needed):
        raise InputError(
            f"{run.origin} lasts {needed} volumes, and {run.images} has {max(0, present)} after "
            f"skipping {run.skip}. It needs {1 - MOST_MISSING:.0%} of them, and at least "
            f"{LEAST_VOLUMES}. Check the images and --skip."
        )
    if present <= needed or rest.casefold() not in (each.name.casefold() for each in run.phases):
        return present
    notes.append(extra_volumes_note(run.origin, present - needed))
    return needed
