"""Percent signal change, and BOLD laterality, from the ROI means that a run has recorded."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rtbci.analysis.activation.blocks import TaskBlock, late_means
from rtbci.analysis.activation.laterality import bold_laterality
from rtbci.analysis.runs import LoadedRun
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing
from rtbci.sources.fmri.folder.rois import side_of

HIGH_PASS_SECONDS = 100.0
LEAST_VOLUMES = 10


def slow_cosines(count: int, tr: float) -> Floats:
    """Return (volumes, regressors): a constant, and the cosines with periods of 100 s or more."""
    orders = np.arange(int(2 * count * tr / HIGH_PASS_SECONDS) + 1)
    return np.asarray(np.cos(np.pi * np.outer(np.arange(count) + 0.5, orders) / max(count, 1)))


def percent_change(series: Floats, tr: float) -> Floats:
    """Return an ROI's percent signal change (Perronnet et al. 2017). Both arrays are (volumes,).

        change = 100 × (B − drift) / mean(B)

    The drift is the least-squares fit of `slow_cosines`.
    The result is NaN for a volume without a usable value, and throughout if too few have one.
    """
    is_known = (series > 0) & (series < 1e30)  # exporters send 0 when they fail
    drift, change = slow_cosines(len(series), tr)[is_known], np.full(len(series), np.nan)
    if len(drift) >= max(LEAST_VOLUMES, 2 * drift.shape[1]):
        known = series[is_known]
        change[is_known] = 100 * (known - drift @ np.linalg.lstsq(drift, known)[0]) / known.mean()
    return change


def roi_measures(
    run: LoadedRun, blocks: Sequence[TaskBlock], rest: str, notes: list[str]
) -> dict[str, list[float]]:
    """Return each block's BOLD change in every ROI, and its laterality, by key of `measures`."""
    measures = {}
    for input_name, roi in run.rois.items():
        prefix = f"{input_name}." if len(run.rois) > 1 else ""
        for channel, series in zip(roi.channels, roi.values.T, strict=True):
            change = percent_change(series, roi.tr)
            measures[f"psc:{prefix}{channel}"] = late_means(change, blocks, roi.tr)
        left, right = (_on_side(roi.channels, side) for side in ("left", "right"))
        if len(left) == len(right) == 1:
            course = 100 * bold_laterality(run, roi, left[0], right[0], rest)
            key = f"bold_laterality:{input_name}" if prefix else "bold_laterality"
            measures[key] = late_means(course, blocks, roi.tr)
        else:
            notes.append(
                "BOLD laterality is left out: it needs one ROI named for each side, as left_m1 "
                f"and M1_R are, and there are {listing(roi.channels)}."
            )
    return measures


def _on_side(channels: Sequence[str], side: str) -> list[str]:
    found = []
    for name in channels:
        with suppress(InputError):  # an ROI such as `sma` has none
            if side_of(name) == side:
                found.append(name)
    return found
