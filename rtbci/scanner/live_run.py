"""Follows one run, from the files that the scanner exports to ROI means and head motion."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, listing
from rtbci.scanner.localizer import (
    LEAST_VOLUMES,
    MOST_MISSING,
    BlockDesign,
    Localization,
    describe_peak,
    doubts,
    localize,
    run_doubts,
)
from rtbci.scanner.masks import box_around, load_masks
from rtbci.scanner.orders import MaskSet, Measured, PrepareReading, Report
from rtbci.scanner.placement_files import save_placement
from rtbci.scanner.placing import Placement, place_masks, roi_doubts
from rtbci.scanner.preprocess import Preprocessor
from rtbci.scanner.realign import pose_of
from rtbci.scanner.roi_files import save
from rtbci.scanner.volume import SAME_TR, ScanSeries, VolumeImage, has_same_grid
from rtbci.scanner.watching.arrivals import VolumeArrivals
from rtbci.scanner.watching.numbering import VolumeNumbering

LEAST_LIKENESS = 0.8  # the correlation of a realigned volume with the reference


class LiveRun:
    """Measures each volume of one run as soon as its files are whole.

    It lives in the export folder's own process (`rtbci.sources.fmri.folder.worker`), because
    parsing and realigning in the session's process would hold up the ticks. The worker makes one
    for each run, and calls `step` again and again. Results and warnings go to `report`.

    A localizer run has no ROIs yet. Its volumes are kept, and `save_rois` finds the ROIs at its
    end.
    """

    def __init__(self, order: PrepareReading, report: Callable[[Report], None]) -> None:
        self._order, self._report = order, report
        self._warned: set[str] = set()
        self._masks = load_masks(order.masks, order.reference)
        self._arrivals = VolumeArrivals(order.folder, self.warn)
        self.numbering = VolumeNumbering(order.tr_s, order.skip, self.warn)
        self._series: ScanSeries | None = None
        self._preprocess: Preprocessor | None = None
        self._rois: list[Mask] = []
        self._kept: dict[int, VolumeImage] = {}  # for the localizer's model
        self._numbers: set[int] = set()
        self._first: tuple[VolumeImage, Floats] | None = None  # and the head's pose in it
        self._fits_reference = True

    def warn(self, text: str) -> None:
        """Report a warning, unless this run has reported the same one before."""
        if text not in self._warned:
            self._warned.add(text)
            self._report(text)

    def step(self, time: float) -> None:
        """Report every volume that has become whole."""
        for volume in self.numbering.take(self._arrivals.poll(time), time):
            try:
                self._report(self._measure(volume))
            except InputError as error:
                self.warn(str(error))

    def _measure(self, volume: VolumeImage) -> Measured:
        if self._preprocess is None or volume.series != self._series:
            self._preprocess = self._start_with(volume)
        corrected = self._preprocess(volume)
        if not (self._numbers and self._fits_reference):  # a jolt can spoil the first one
            self._first = volume, pose_of(corrected.motion)
            self._compare_with_reference(self._preprocess, *self._first)
        self._numbers.add(volume.number)
        if self._order.blocks and volume.number < self._order.volumes:
            self._kept[volume.number] = replace(volume, number=volume.number + 1)
        means = (
            float(corrected.voxels[roi].mean(dtype=np.float64))
            if roi.any() and self._fits_reference
            else math.nan
            for roi in self._rois
        )
        realignment = tuple(corrected.motion.tolist())
        return Measured(volume.number, tuple(means), corrected.displacement_mm, realignment)

    def _compare_with_reference(
        self, preprocess: Preprocessor, first: VolumeImage, pose: Floats
    ) -> None:
        """Realignment gives a pose even for another head, so see whether the two are alike."""
        likeness = preprocess.realigner.match(first.voxels, pose) if self._masks.reference else 1
        self._fits_reference = likeness >= LEAST_LIKENESS
        if not self._fits_reference:
            self.warn(
                "a volume could not be realigned to the reference image, and the ROIs have no "
                "value until one can. If that lasts, stop. Give a reference of this head and "
                "these slices, or repeat the localizer."
            )

    def _start_with(self, first: VolumeImage) -> Preprocessor:
        """Lay the ROIs on the grid of a series' first volume, and set up its realignment."""
        tr_s, reference = self._order.tr_s, self._masks.reference
        if first.tr_s and abs(first.tr_s - tr_s) > SAME_TR * tr_s:
            self.warn(
                f"the volumes have a TR of {first.tr_s:g} s, but the protocol says {tr_s:g} s, so "
                "they are put in the wrong phases. Stop, and correct the protocol's `tr`."
            )
        if reference and not has_same_grid(first, reference):
            self.warn("the slices are not the reference image's, so the ROIs are resampled.")
        self._rois = self._masks.on_grid(first)
        for channel, roi in zip(self._masks.by_channel, self._rois, strict=True):
            if not roi.any():
                self.warn(
                    f"the mask for {channel} is outside the slices. Check that it is this "
                    "participant's."
                )
        box = box_around(self._rois)
        self._rois = [roi[box] for roi in self._rois]
        preprocess = Preprocessor(self._masks.reference_for(first), tr_s, box)
        self._series, self._kept, self._numbers = first.series, {}, set()
        return preprocess

    def missing(self) -> list[str]:
        """Return a warning, if any volume before the last one measured never came."""
        last = max(self._numbers, default=0)
        absent = sorted(set(range(min(last, self._order.volumes))) - self._numbers)
        return (
            [f"Warning: volumes {listing(absent)} never came whole, and are left out."]
            if absent
            else []
        )

    def save_rois(self, folder: Path) -> list[str]:
        """Save the ROIs that this run has placed or was given, and return what to tell."""
        order = self._order
        if order.to_place:
            lines = self._place_masks(order.to_place, folder)
        elif order.blocks:
            found = self._localize(order.search, order.voxels)
            save(found, folder)
            lines = [describe_peak(found), *(f"Warning: {doubt}" for doubt in doubts(found))]
        elif self._first:
            lines = self.missing() + save_placement(self._as_measured(*self._first), folder)
        else:
            return []
        return [*lines, f"Check the ROIs in {folder / 'rois.png'}."]

    def _as_measured(self, first: VolumeImage, pose: Floats) -> Placement:
        """Return the given ROIs on this run's own first volume, as realignment has moved it."""
        assert self._preprocess
        volume = replace(first, voxels=self._preprocess.realigner.reslice(first.voxels, pose))
        rois = dict(zip(self._masks.by_channel, self._masks.on_grid(first), strict=True))
        unlike = (
            []
            if self._fits_reference
            else [
                "The volumes are unlike the reference image, so the ROIs had no value. Give a "
                "reference of this head and these slices."
            ]
        )
        return Placement(volume, rois, {}, {}, unlike + roi_doubts(rois, volume))

    def _place_masks(self, masks: MaskSet, folder: Path) -> list[str]:
        if not self._first:
            raise InputError("no volume came. Check the scanner's export.")
        if not masks.needs_t_map:
            return save_placement(place_masks(masks, self._first[0]), folder)
        found = self._localize("all", 1)  # for the t map that best voxels are chosen from
        placed = place_masks(masks, found.reference, found.t_map)
        placed.doubts.extend(run_doubts(found))
        return save_placement(placed, folder, found.t_map)

    def _localize(self, search: str, voxels: int | None) -> Localization:
        order, volumes = self._order, [self._kept[number] for number in sorted(self._kept)]
        if len(volumes) < max(LEAST_VOLUMES, (1 - MOST_MISSING) * order.volumes):
            raise InputError(
                f"only {len(volumes)} of {order.volumes} volumes came. Check the scanner's export."
            )
        return localize(volumes, BlockDesign(order.tr_s, 0, order.blocks), search, voxels=voxels)
