"""Registers the MNI template, or an anatomical scan, to a functional volume, and judges the fit.

SimpleITK maximises the mutual information (Mattes et al. 2003), so the two may differ in contrast.
It always returns a transform, even for noise. Whether that is right is judged here, by other
measures than the one that was maximised.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import SimpleITK
from scipy import ndimage

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError
from rtbci.scanner.head import head_mask
from rtbci.scanner.realign import pose_of, smooth
from rtbci.scanner.volume import VolumeImage, sample, transform, voxel_centres, voxel_sizes

COARSE_MM, FINE_MM = 8.0, 4.0
START_PITCHES = np.radians([0, -20, 20])  # heads differ most in how far the chin is lifted
RIM_MM = 8.0  # inside the outline, which any round object would match
DETAIL_MM = (6.0, 20.0)  # keeps ventricles and white matter, and drops the coil's shading
LEAST_MATCH, GOOD_MATCH = 0.2, 0.3  # a phantom, or a head that lies wrongly, stays below both
LEAST_COVERED, GOOD_COVERED = 0.5, 0.75  # in thinner slabs the error passes 5 mm
SIZE_RANGE = (0.7, 1.2)  # of a brain over the template, which is larger than most

itk: Any = SimpleITK


@dataclass(frozen=True, eq=False)
class Registration:
    """Where an image lies in a functional volume, and the evidence for it."""

    image: VolumeImage
    matrix: Floats  # 4×4, from the image's mm to the volume's
    match: float  # 0 to 1: how well the inner structure correlates
    covered: float  # the share of the image's brain or head that is within the slices

    @property
    def sizes(self) -> Floats:
        """How much the image was stretched, along three axes."""
        return np.linalg.svd(self.matrix[:3, :3], compute_uv=False)

    def fault(self) -> str:
        """Return why it cannot be trusted, or nothing."""
        if self.covered < LEAST_COVERED:
            return f"the slices hold {self.covered:.0%} of it, and {LEAST_COVERED:.0%} are needed"
        if self.match < LEAST_MATCH:
            return (
                f"the images' inner structure correlates at only {self.match:.2f}, and "
                f"{LEAST_MATCH} is needed"
            )
        if not SIZE_RANGE[0] <= self.sizes.min() <= self.sizes.max() <= SIZE_RANGE[1]:
            return (
                f"it had to be scaled by {self.sizes.min():.2f} to {self.sizes.max():.2f}, where "
                f"{SIZE_RANGE[0]} to {SIZE_RANGE[1]} is plausible for a brain"
            )
        return ""

    def doubts(self, name: str) -> list[str]:
        """Return a warning if it passes only narrowly. `name` is the image's."""
        if self.match >= GOOD_MATCH and self.covered >= GOOD_COVERED:
            return []
        cause = "matches weakly" if self.match < GOOD_MATCH else "is only partly within the slices"
        return [f"Look closely at the outlines: {name} {cause}, and may be several mm off."]


def register(image: VolumeImage, volume: VolumeImage, *, is_same_head: bool) -> Registration:
    """Fit `image` to `volume`: rigidly if it shows the same head, and else with 12 parameters.

    A search can end in a wrong place, so a coarse one is run from several starts, and the one whose
    inner structure matches best is refined.
    """
    if np.ptp(volume.voxels) == 0 or np.ptp(image.voxels) == 0:
        raise InputError("an image is blank, and cannot be registered. Give a scan of the head.")
    volume = _without_shading(volume)
    coarse, fine = (_Search(image, volume, mm) for mm in (COARSE_MM, FINE_MM))
    starts = _starts(image, volume) + ([np.eye(4)] if is_same_head else [])
    found = [coarse.run(start, is_rigid=True) for start in starts]
    if not is_same_head:
        found = [coarse.run(start, is_rigid=False) for start in found]
    best = max(found, key=lambda matrix: fine.judge(matrix).match)
    return fine.judge(fine.run(best, is_rigid=is_same_head))


def _without_shading(volume: VolumeImage) -> VolumeImage:
    """Divide by N4's field (Tustison et al. 2010). A coil makes the scalp outshine deep brain."""
    small = _thinned(volume, COARSE_MM)
    filled = ndimage.binary_fill_holes(head_mask(small.voxels))
    head = ndimage.binary_erosion(filled, border_value=1) & (small.voxels > 0)
    n4 = itk.N4BiasFieldCorrectionImageFilter()
    n4.SetNumberOfWorkUnits(1)
    n4.SetMaximumNumberOfIterations([20, 20, 20])
    n4.SetBiasFieldFullWidthAtHalfMaximum(0.3)
    try:
        n4.Execute(_to_itk(small), _to_itk(replace(small, voxels=head.astype(np.float32))) > 0)
    except RuntimeError:  # there is no head to speak of, as `judge` will find
        return volume
    field = itk.GetArrayFromImage(n4.GetLogBiasFieldAsImage(_to_itk(volume))).T
    return replace(volume, voxels=volume.voxels / np.exp(np.nan_to_num(field).clip(-3, 3)))


def _starts(image: VolumeImage, volume: VolumeImage) -> list[Floats]:
    """Lay the heads' middles on each other, and their tops, since slices seldom cover both ends."""
    own, other = (transform(x.affine, np.argwhere(head_mask(x.voxels))) for x in (image, volume))
    middle = own.mean(axis=0)
    shift = other.mean(axis=0) - middle
    top_shift = np.percentile(other[:, 2], 99) - np.percentile(own[:, 2], 99)
    starts = []
    for z in (shift[2], top_shift):
        for pitch in START_PITCHES:
            start = pose_of(np.array([0, 0, 0, pitch, 0, 0]))
            start[:3, 3] = middle + np.append(shift[:2], z) - transform(start, middle)
            starts.append(start)
    return starts


class _Search:
    """The two images at one resolution. It uses every voxel, so nothing in it is random."""

    def __init__(self, image: VolumeImage, volume: VolumeImage, mm: float) -> None:
        self._mm, self._whole_image, self._volume = mm, image, volume
        self._image = _thinned(image, mm)
        self._outline: Mask = ndimage.binary_fill_holes(head_mask(self._image.voxels))
        self._points = voxel_centres(self._image)
        near = ndimage.binary_dilation(self._outline, iterations=round(RIM_MM / mm))
        self._fixed = _to_itk(self._image)
        self._mask = _to_itk(replace(self._image, voxels=near.astype(np.float32))) > 0
        clipped = np.minimum(volume.voxels, np.percentile(volume.voxels, 99.8))
        self._moving = _to_itk(replace(volume, voxels=smooth(clipped, volume.affine, mm / 2)))

    def run(self, start: Floats, *, is_rigid: bool) -> Floats:
        centre = self._points[self._outline].mean(axis=0)
        moved = itk.Euler3DTransform() if is_rigid else itk.AffineTransform(3)
        moved.SetCenter(centre.tolist())
        moved.SetMatrix(start[:3, :3].ravel().tolist())
        moved.SetTranslation((transform(start, centre) - centre).tolist())
        method = itk.ImageRegistrationMethod()
        method.SetNumberOfWorkUnits(1)  # threads would add up in a varying order
        method.SetMetricAsMattesMutualInformation(32)
        method.SetMetricFixedMask(self._mask)
        method.MetricUseMovingImageGradientFilterOff()
        method.MetricUseFixedImageGradientFilterOff()
        method.SetInterpolator(itk.sitkLinear)
        method.SetOptimizerAsRegularStepGradientDescent(
            self._mm / 4, self._mm / 100, 100, 0.6, gradientMagnitudeTolerance=1e-12
        )
        turns = 3 if is_rigid else 9  # each moves a point about 50 times as far as a shift does
        method.SetOptimizerScales([50.0**2] * turns + [1.0] * 3)
        method.SetInitialTransform(moved)
        try:
            method.Execute(self._fixed, self._moving)
        except RuntimeError:  # the images have drifted apart; `judge` will refuse the start too
            return start
        matrix = np.eye(4)
        matrix[:3, :3] = np.reshape(moved.GetMatrix(), (3, 3))
        matrix[:3, 3] = moved.TransformPoint((0.0, 0.0, 0.0))
        return matrix

    def judge(self, matrix: Floats) -> Registration:
        seen = sample(self._volume, transform(matrix, self._points), outside=np.nan)
        both = self._outline & np.isfinite(seen)
        inner = both & ndimage.binary_erosion(self._outline, iterations=round(RIM_MM / self._mm))
        # Fluid is darkest in one scan and brightest in another, so any parabola may relate them.
        relative = self._image.voxels / self._image.voxels.max()
        own = np.column_stack([self._detail(relative**power, inner) for power in (1, 2)])
        other = self._detail(seen, inner)
        explained = own @ np.linalg.lstsq(own, other, rcond=None)[0]
        match = np.linalg.norm(explained) / np.linalg.norm(other) if other.any() else 0.0
        covered = both.sum() / self._outline.sum()
        return Registration(self._whole_image, matrix, float(match), float(covered))

    def _detail(self, voxels: Any, within: Mask) -> Floats:
        """Return the band-passed image at the voxels of `within`, computed from those alone."""
        sharp, blurred = (
            smooth(np.where(within, voxels, 0), self._image.affine, mm)[within]
            / smooth(within.astype(np.float32), self._image.affine, mm)[within]
            for mm in DETAIL_MM
        )
        return np.asarray(sharp - blurred, float)


def _thinned(image: VolumeImage, mm: float) -> VolumeImage:
    steps = np.maximum(1, np.round(mm / voxel_sizes(image.affine))).astype(int)
    voxels = smooth(image.voxels, image.affine, mm)[:: steps[0], :: steps[1], :: steps[2]]
    return replace(image, voxels=voxels, affine=image.affine @ np.diag([*steps, 1]))


def _to_itk(image: VolumeImage) -> Any:
    """ITK's files are in LPS, but it computes in whatever frame it is given: here RAS."""
    sizes = voxel_sizes(image.affine)
    converted = itk.GetImageFromArray(np.ascontiguousarray(image.voxels.T, np.float32))
    converted.SetSpacing(sizes.tolist())
    converted.SetDirection((image.affine[:3, :3] / sizes).ravel().tolist())
    converted.SetOrigin(image.affine[:3, 3].tolist())
    return converted
