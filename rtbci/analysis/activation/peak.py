"""Percent signal change in a 3×3×3 box at the strongest activation, from the scanner's files.

This runs only with `--volumes`. The peak is the voxel with the highest t of task against rest,
summed over runs. A peak chosen on the data that it then measures is inflated, so `psc_peak`
measures each run at the peak of the other runs. `psc_peak_in_sample` is the figure of Perronnet et
al. (2017), at the peak of all runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter

from rtbci.analysis.activation.blocks import TaskBlock, late_means
from rtbci.analysis.activation.bold import percent_change
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.runs import LoadedRun
from rtbci.analysis.volumes import extra_volumes_note, unclear_run
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, listing, require_extra
from rtbci.messages import Json
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.scanner.glm import design_matrix, task_response, task_t
from rtbci.scanner.head import find_midline, head_mask, left_motor_region
from rtbci.scanner.localizer import JOLT_MM, LEAST_VOLUMES, MOST_MISSING, TR_RANGE_S, WEAK_T
from rtbci.scanner.preprocess import Preprocessor, volume_times
from rtbci.scanner.volume import SAME_TR, VolumeImage, Voxels, transform

BOX_VOXELS = 3


@dataclass(frozen=True)
class RegionVolumes:
    """A run's search region, as (volumes, voxels) from volume 0, with NaN for a missing one."""

    folder: Path
    tr: float
    times: Floats
    voxels: Voxels
    boxes: Voxels  # the mean of the box around each voxel
    places_ras_mm: Floats


def read_scans(
    runs: Sequence[LoadedRun], options: ActivationOptions, notes: list[str]
) -> dict[int, RegionVolumes]:
    """Return the runs that have volumes, by index, all realigned to the first of them."""
    folders = _folders(runs, options)
    lacking = [run.name for index, run in enumerate(runs) if index not in folders]
    if lacking and (options.volumes or any(run.rois for run in runs)):
        notes.append(
            f"No BOLD change at the peak in {listing(lacking)}: it needs the scanner's files. "
            "Give them with --volumes RUN=FOLDER."
        )
    if not folders:
        return {}
    for module in ("nibabel", "pydicom"):
        require_extra(module, "mri", "--volumes")
    from rtbci.scanner.folder import read_folder

    scans, grid = {}, None
    for index, folder in sorted(folders.items()):
        volumes = read_folder(folder, None, options.skip + LEAST_VOLUMES).volumes
        try:
            tr, count = _timing(runs[index], volumes, options.skip, notes)
            kept = [volume for volume in volumes if 0 < volume.number - options.skip <= count]
            grid = grid or (kept[0], _region(kept[0], options.search))
            scans[index] = _realigned(folder, kept, options.skip, tr, count, *grid)
        except InputError as error:
            raise InputError(f"--volumes {folder}: {error}") from error
        if lost := np.isnan(scans[index].voxels[:, 0]).sum():
            notes.append(
                f"{runs[index].origin}: {lost} of {count} volumes are missing, or moved by more "
                f"than {JOLT_MM:g} mm, and are left out at the peak."
            )
    return scans


def peak_measures(
    runs: Sequence[LoadedRun],
    scans: dict[int, RegionVolumes],
    blocks: Sequence[Sequence[TaskBlock]],
    notes: list[str],
) -> tuple[Json | None, dict[int, dict[str, list[float]]]]:
    """Return the peak of all runs, and each run's values there and at the other runs' peak."""
    t_maps = {i: _t_map(scan, blocks[i], runs[i]) for i, scan in scans.items() if blocks[i]}
    if not t_maps:
        return None, {}
    total = np.sum(list(t_maps.values()), axis=0)
    measures = {}
    for index, own in t_maps.items():
        scan, peaks = scans[index], {"psc_peak_in_sample": total.argmax()}
        if len(t_maps) > 1:
            peaks["psc_peak"] = (total - own).argmax()
        measures[index] = {
            key: late_means(
                percent_change(scan.boxes[:, voxel].astype(float), scan.tr), blocks[index], scan.tr
            )
            for key, voxel in peaks.items()
        }
    if len(t_maps) == 1:
        notes.append(
            "With the volumes of one run, the peak is chosen and measured on the same data. "
            "Give --volumes for two runs or more for a value that is not inflated."
        )
    t = float(total.max() / np.sqrt(len(t_maps)))
    place = scan.places_ras_mm[total.argmax()]
    return {"t": t, "ras_mm": place, "is_weak": t < WEAK_T}, measures


def _folders(runs: Sequence[LoadedRun], options: ActivationOptions) -> dict[int, Path]:
    folders = {}
    for key, folder in options.volumes:
        path = Path(key).resolve()
        path = path.parent if path.name == JOURNAL_NAME else path
        found = [
            index
            for index, run in enumerate(runs)
            if key == run.name or path == Path(run.origin).resolve()
        ]
        if len(found) == 1:
            folders[found[0]] = folder
        elif found or not path.exists():  # a path can be another participant's run
            raise unclear_run(key, len(found), [run.name for run in runs])
    return folders


def _timing(
    run: LoadedRun, volumes: Sequence[VolumeImage], skip: int, notes: list[str]
) -> tuple[float, int]:
    """Return the TR, and the number of volumes that the run lasts."""
    in_header = volumes[0].tr_s
    tr = next((roi.tr for roi in run.rois.values()), in_header)
    if tr is None or not TR_RANGE_S[0] <= tr <= TR_RANGE_S[1]:
        raise InputError("neither the run nor the headers hold a usable TR. Export with headers.")
    if in_header and abs(in_header / tr - 1) > SAME_TR:
        notes.append(f"{run.origin}: its TR of {tr:g} s is used, but headers say {in_header:g} s.")
    count = round(run.eeg.shape[1] / run.rate / tr)
    present = sum(0 < volume.number - skip <= count for volume in volumes)
    if present < max(LEAST_VOLUMES, (1 - MOST_MISSING) * count):
        raise InputError(
            f"{run.origin} lasts {count} volumes, and {present} are there after skipping {skip}. "
            f"It needs {1 - MOST_MISSING:.0%} of them, and at least {LEAST_VOLUMES}. "
            "Check the folder and --skip."
        )
    if (extra := volumes[-1].number - skip - count) > 0:
        notes.append(extra_volumes_note(run.origin, extra))
    return tr, count


def _region(reference: VolumeImage, search: str) -> Mask:
    region = head = head_mask(reference.voxels)
    if search != "all":
        midline = find_midline(reference.voxels, reference.affine, head)
        region = left_motor_region(head, reference.affine, midline)
    if not region.any():
        raise InputError("the volumes hold no left motor area. Check them, or use --search all.")
    return region


def _realigned(
    folder: Path,
    volumes: Sequence[VolumeImage],
    skip: int,
    tr: float,
    count: int,
    reference: VolumeImage,
    region: Mask,
) -> RegionVolumes:
    preprocess = Preprocessor(reference, tr)
    voxels, boxes = np.full((2, count, region.sum()), np.nan, np.float32)
    for volume in volumes:
        corrected, row = preprocess(volume), volume.number - skip - 1
        if corrected.displacement_mm <= JOLT_MM:
            voxels[row] = corrected.voxels[region]
            boxes[row] = uniform_filter(corrected.voxels, BOX_VOXELS, mode="nearest")[region]
    if np.isfinite(voxels[:, 0]).sum() < max(LEAST_VOLUMES, count / 2):
        raise InputError(f"too many volumes moved over {JOLT_MM:g} mm. Leave this folder out.")
    times = volume_times(volumes[0], count, tr)
    places = transform(reference.affine, np.argwhere(region))
    return RegionVolumes(folder, tr, times, voxels, boxes, places)


def _t_map(scan: RegionVolumes, blocks: Sequence[TaskBlock], run: LoadedRun) -> Floats:
    """Return the t of task against rest in each voxel, as (voxels,).

    The model's baseline is whatever has no regressor. So other phases get their own, or they would
    count as rest.
    """
    is_known = np.isfinite(scan.voxels[:, 0])
    times, spans = scan.times[is_known], dict[str, list[tuple[float, float]]]()
    for phase in run.phases:
        span = (phase.onset / scan.tr + 1, (phase.onset + phase.duration) / scan.tr)
        spans.setdefault(phase.name.casefold(), []).append(span)
    del spans[blocks[0].rest.name.casefold()]
    design = design_matrix(spans.pop(blocks[0].task.name.casefold()), scan.tr, times)
    others = [task_response(own, scan.tr, times) for name, own in spans.items() if name]
    return task_t(np.column_stack([design, *others]), scan.voxels[is_known])
