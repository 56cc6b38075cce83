"""Places a left and a right motor ROI, from a localizer: a run of task and rest blocks.

The volumes are realigned, and a GLM gives each voxel's t for task against rest. One ROI is a box
around the highest t, or the voxels with the highest t, and the other is its mirror image. `rtbci
localize` calls this on a finished run, and `live_run` at the end of a live one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, spatial

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, listing
from rtbci.scanner.glm import design_matrix, task_t
from rtbci.scanner.head import Midline, find_midline, head_mask, left_motor_region
from rtbci.scanner.orders import Block
from rtbci.scanner.preprocess import Preprocessor
from rtbci.scanner.realign import smooth
from rtbci.scanner.volume import VolumeImage, Voxels, transform, voxel_centres

BOX = (9, 9, 3)  # voxels (Perronnet et al. 2017)
SMOOTHING_MM = 6.0  # full width at half maximum: about two voxels, as is usual
DEFAULT_BLOCK_S = 20.0
TR_RANGE_S = (0.1, 20.0)
LEAST_VOLUMES = 10
LEAST_REST_VOLUMES = 3
MOST_MISSING = 0.2  # as a share of the volumes
WEAK_T = 6.0  # noise alone can come near this
WEAK_VOXEL_T = 3.0
JOLT_MM = 1.0  # a framewise displacement above this is worth a warning


@dataclass(frozen=True)
class BlockDesign:
    """When the task was done. The first `skip` volumes of the series are left out."""

    tr_s: float
    skip: int
    blocks: tuple[Block, ...]  # counted after the skip


@dataclass(frozen=True, eq=False)
class Localization:
    """The ROIs, and all that was found on the way. Masks and `t_map` are on `reference`'s grid."""

    design: BlockDesign
    search: str
    reference: VolumeImage
    numbers: list[int]  # of the volumes used, as the scanner counts
    missing: list[int]
    motion: Floats  # (volumes, 7): six parameters and the framewise displacement
    t_map: Floats
    region: Mask  # where the peak was searched for
    midline: Midline
    peak_ras_mm: Floats
    peak_t: float
    rois: dict[str, Mask]  # left and right
    centres_ras_mm: dict[str, Floats]
    voxels: int | None  # how many of the best were asked for, or None for the box
    best: Mask  # the one ROI of a design without sides


def make_design(
    volumes: Sequence[VolumeImage], tr_s: float | None, skip: int, blocks: Sequence[Block] | None
) -> BlockDesign:
    """Fill in what was not given, and check the design against the volumes."""
    if tr_s is None and (tr_s := volumes[0].tr_s) is None:
        raise InputError("the volumes' headers hold no TR. Give it in seconds with --tr.")
    if not TR_RANGE_S[0] <= tr_s <= TR_RANGE_S[1]:
        raise InputError(
            f"a TR of {tr_s:g} s is outside {TR_RANGE_S[0]:g} to {TR_RANGE_S[1]:g}. "
            "Give it in seconds with --tr."
        )
    length = volumes[-1].number - skip
    present = [volume.number - skip for volume in volumes if volume.number > skip]
    if len(present) < LEAST_VOLUMES:
        raise InputError(
            f"the series has {len(present)} volumes after skipping {skip}, and a localizer needs "
            f"{LEAST_VOLUMES}. Check the folder, --series and --skip."
        )
    if len(present) < (1 - MOST_MISSING) * length:
        raise InputError(
            f"{length - len(present)} of {length} volumes are missing, and the limit is "
            f"{MOST_MISSING:.0%}. Export the run again."
        )
    if blocks is None:
        period = DEFAULT_BLOCK_S / tr_s
        starts = np.arange(period, length - period / 2, 2 * period)
        blocks = [(round(s) + 1, min(length, round(s + period))) for s in starts]
    if (end := max((last for _, last in blocks), default=0)) > length:
        raise InputError(
            f"--blocks runs to volume {end}, but the series has {length} after skipping {skip}. "
            "Count from 1 after the skip, and check that the export is complete."
        )
    # The response to the last volume's task comes after the run.
    task = sum(any(a <= number <= b for a, b in blocks) for number in present[:-1])
    if not task or len(present) - task - 1 < LEAST_REST_VOLUMES:
        raise InputError(
            "the design leaves too little task or rest to compare. Give the task volumes with "
            f"--blocks, and leave more than {LEAST_REST_VOLUMES} for rest."
        )
    return BlockDesign(tr_s, skip, tuple(blocks))


def localize(
    volumes: Sequence[VolumeImage],
    design: BlockDesign,
    search: str,
    progress: Callable[[float], None] = lambda _: None,
    voxels: int | None = None,
) -> Localization:
    """Find the ROIs. The peak is sought in the left motor area, unless `search` is `all`.

    `progress` is called after each volume, with the share that is done. With `voxels`, an ROI is
    that many voxels with the highest t, and not a box. The volumes are then smoothed for the GLM,
    since a response covers neighbouring voxels, and a lone voxel's high t is mostly luck.
    """
    kept = [volume for volume in volumes if volume.number > design.skip]
    reference, numbers = kept[0], [volume.number for volume in kept]
    affine = reference.affine
    preprocess = Preprocessor(reference, design.tr_s)
    head = head_mask(reference.voxels)
    midline = find_midline(reference.voxels, affine, head)
    region = head if search == "all" else left_motor_region(head, affine, midline)
    if not region.any():
        raise InputError(
            "the volumes hold nothing where a head's left motor area would be. "
            "Check the series, or search `all` of the head."
        )

    series, motion = np.empty((len(kept), head.sum()), np.float32), np.empty((len(kept), 7))
    for row, volume in enumerate(kept):
        corrected = preprocess(replace(volume, slice_times_s=None))  # see `_t_map`
        image = smooth(corrected.voxels, affine, SMOOTHING_MM) if voxels else corrected.voxels
        series[row] = image[head]
        motion[row] = [*corrected.motion, corrected.displacement_mm]
        progress((row + 1) / len(kept))
    t_map = _t_map(series, head, kept, design)

    peak = transform(affine, np.argwhere(region)[t_map[region].argmax()])
    pair = sorted([peak, midline.mirror(peak)], key=lambda point: float(midline.distance(point)))
    centres = dict(zip(("left", "right"), pair, strict=True))
    side, other = ("left", "right") if midline.distance(peak) <= 0 else ("right", "left")
    rois = {name: box_about(centre, reference) for name, centre in centres.items()}
    best = rois[side]
    if voxels:
        best = best_voxels(t_map, region, voxels)
        is_left = midline.distance(voxel_centres(reference)) <= 0
        own = is_left if side == "left" else ~is_left
        rois[side] = best_voxels(t_map, region & own, voxels)
        rois[other] = _mirrored(rois[side], head & ~own, affine, midline)
        centres = {name: centre_of(roi, affine) for name, roi in rois.items()}
    return Localization(
        design=design,
        search=search,
        reference=reference,
        numbers=numbers,
        missing=sorted(set(range(design.skip + 1, numbers[-1])) - set(numbers)),
        motion=motion,
        t_map=t_map,
        region=region,
        midline=midline,
        peak_ras_mm=peak,
        peak_t=float(t_map[region].max()),
        rois=rois,
        centres_ras_mm=centres,
        voxels=voxels,
        best=best,
    )


def best_voxels(t_map: Floats, within: Mask, count: int) -> Mask:
    """Return the `count` voxels of `within` that have the highest t. They need not touch."""
    if within.sum() < count:
        raise InputError(
            f"{count} voxels were asked for, but the region that is searched has {within.sum()}. "
            "Ask for fewer."
        )
    best = np.zeros_like(within)
    best[tuple(np.argwhere(within)[np.argsort(-t_map[within], kind="stable")[:count]].T)] = True
    return best


def _mirrored(roi: Mask, within: Mask, affine: Floats, midline: Midline) -> Mask:
    """Return as many voxels of `within` as `roi` has, each as near to a mirrored one as can be.

    The other side's own best voxels would be those that follow the task too, which is the worst
    choice for a laterality.
    """
    wanted = midline.mirror(transform(affine, np.argwhere(roi)))
    indices = np.argwhere(within)
    if len(indices) < len(wanted):
        raise InputError("the slices hold too little of the other hemisphere. Scan both.")
    distances = spatial.distance.cdist(wanted, transform(affine, indices), "sqeuclidean")
    mirrored = np.zeros_like(roi)
    mirrored[tuple(indices[optimize.linear_sum_assignment(distances)[1]].T)] = True
    return mirrored


def centre_of(roi: Mask, affine: Floats) -> Floats:
    return transform(affine, np.argwhere(roi).mean(axis=0))


def _t_map(
    series: Voxels, head: Mask, volumes: Sequence[VolumeImage], design: BlockDesign
) -> Floats:
    """Return each voxel's t, from `series` (volumes, voxels of `head`).

    Slices are acquired one after another, so each gets a model at its own time, or at the middle of
    the TR if that is unknown. Interpolating the data to one time instead would average the noise,
    and raise t in some slices only.
    """
    starts_s = (np.array([volume.number for volume in volumes]) - design.skip - 1) * design.tr_s
    delays_s = volumes[0].slice_times_s
    if delays_s is None:
        delays_s = np.full(head.shape[2], design.tr_s / 2)
    t_map, slice_of = np.zeros(head.shape), np.nonzero(head)[2]
    for index in np.unique(slice_of):
        model = design_matrix(design.blocks, design.tr_s, starts_s + delays_s[index])
        t_map[:, :, index][head[:, :, index]] = task_t(model, series[:, slice_of == index])
    return t_map


def box_about(centre_ras_mm: Floats, grid: VolumeImage) -> Mask:
    """The box about the nearest voxel, cut at the image's edges."""
    nearest = np.round(transform(np.linalg.inv(grid.affine).astype(np.float64), centre_ras_mm))
    centre = nearest.clip(0, np.array(grid.voxels.shape) - 1).astype(int)
    box = np.zeros(grid.voxels.shape, dtype=bool)
    spans = zip(centre, BOX, strict=True)
    box[tuple(slice(max(0, at - size // 2), at + size // 2 + 1) for at, size in spans)] = True
    return box


def describe_peak(found: Localization) -> str:
    x, y, z = found.peak_ras_mm
    return f"Peak t = {found.peak_t:.1f} at ({x:.1f}, {y:.1f}, {z:.1f}) mm, RAS."


def doubts(found: Localization) -> list[str]:
    """Return the warnings that the operator should read before using the ROIs."""
    texts = []
    if found.peak_t < WEAK_T:
        texts.append(
            f"The peak is weak: t = {found.peak_t:.1f}, and noise alone can come near {WEAK_T:g}. "
            "Check the skipped volumes and the blocks, or repeat the localizer."
        )
    elif found.voxels and (weak := (found.t_map[found.best] < WEAK_VOXEL_T).sum()):
        texts.append(
            f"{weak} of the {found.voxels} voxels have t below {WEAK_VOXEL_T:g}, and may be noise. "
            "Ask for fewer."
        )
    texts += run_doubts(found)
    for side, roi in found.rois.items():
        if not found.voxels and roi.sum() < np.prod(BOX):
            texts.append(f"The image's edge cuts the {side} ROI to {roi.sum()} voxels.")
    if shared := (found.rois["left"] & found.rois["right"]).sum():
        texts.append(
            f"The peak is so near the midline that the ROIs share {shared} voxels. That weakens "
            "any laterality: check the picture of the ROIs."
        )
    return texts


def run_doubts(found: Localization) -> list[str]:
    """Return the warnings about the run itself, wherever the ROIs are."""
    texts = []
    if found.missing:
        texts.append(f"Missing, and left out of the model: volumes {listing(found.missing)}.")
    if sudden_moves := [
        n for n, mm in zip(found.numbers, found.motion[:, 6], strict=True) if mm > JOLT_MM
    ]:
        texts.append(f"The head moved more than {JOLT_MM:g} mm at volumes {listing(sudden_moves)}.")
    return texts
