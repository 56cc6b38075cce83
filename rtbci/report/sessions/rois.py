"""Where each localizer placed its ROIs."""

import json
from collections.abc import Sequence
from pathlib import Path

from matplotlib.image import imread

from rtbci.analysis.learning.records import RunRecord
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.names import run_names
from rtbci.report.style import new_figure

_COLUMNS = ("ROI", "x (mm)", "y (mm)", "z (mm)", "voxels")


def rois_section(records: Sequence[RunRecord]) -> Section:
    parts: list[Part] = []
    for number, (name, record) in enumerate(zip(run_names(records), records, strict=True), 1):
        if (folder := record.folder / "rois").is_dir():
            parts += localizer_parts(name, folder, f"rois-{number}")
    return Section("Regions of interest", parts)


def localizer_parts(run: str, folder: Path, file_name: str) -> list[Part]:
    try:
        found = json.loads((folder / "rois.json").read_bytes())
        x, y, z = found["peak_ras_mm"]
        peak = f"{run}: the peak has t = {found['peak_t']:.1f}, at ({x:.1f}, {y:.1f}, {z:.1f}) mm."
        rows = [[side, *roi["centre_ras_mm"], roi["voxels"]] for side, roi in found["rois"].items()]
        warnings = [f"Warning: {text}" for text in found["warnings"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return [f"{run} gave no ROIs, or its rois/rois.json cannot be read."]
    caption = f"The centres of the ROIs of {run}, in the scanner's coordinates (RAS)."
    parts: list[Part] = [peak, *warnings, Table(f"{file_name}-centres", caption, _COLUMNS, rows)]
    try:
        picture = imread(folder / "rois.png")
    except (OSError, ValueError, SyntaxError):  # Pillow raises the last for a broken PNG
        return parts
    figure, ((axes,),) = new_figure(height=2.8)
    axes.imshow(picture)
    axes.set_axis_off()
    return [*parts, Chart(file_name, f"The ROIs of {run} on its t map.", figure, _COLUMNS, rows)]
