"""Where each localizer placed its ROIs, and where the rig's masks landed."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.image import imread

from rtbci.analysis.learning.records import RunRecord
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.names import run_names
from rtbci.report.style import new_figure

_COLUMNS = ("ROI", "x (mm)", "y (mm)", "z (mm)", "voxels")
_REGISTERED = {"mni": "MNI template", "anatomy": "anatomical scan"}


def rois_section(records: Sequence[RunRecord]) -> Section:
    parts: list[Part] = []
    sessions = dict.fromkeys(record.folder.parent for record in records)
    before = [(session, each) for session in sessions for each in sorted(session.glob("masks-*"))]
    for number, (session, folder) in enumerate(before, 1):
        parts += localizer_parts(
            f"the reference image of {session.name}", folder, f"masks-{number}"
        )
    for number, (name, record) in enumerate(zip(run_names(records), records, strict=True), 1):
        for folder in (record.folder / "rois", record.folder / "masks"):
            if folder.is_dir():
                parts += localizer_parts(name, folder, f"rois-{number}")
    return Section("Regions of interest", parts)


def localizer_parts(run: str, folder: Path, file_name: str) -> list[Part]:
    try:
        found = json.loads((folder / "rois.json").read_bytes())
        how = _how_placed(run, found)
        rows = [[side, *roi["centre_ras_mm"], roi["voxels"]] for side, roi in found["rois"].items()]
        warnings = [f"Warning: {text}" for text in found["warnings"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return [f"{run} gave no ROIs, or its rois/rois.json cannot be read."]
    caption = f"The centres of the ROIs of {run}, in the scanner's coordinates (RAS)."
    parts: list[Part] = [how, *warnings, Table(f"{file_name}-centres", caption, _COLUMNS, rows)]
    try:
        picture = imread(folder / "rois.png")
    except (OSError, ValueError, SyntaxError):  # Pillow raises the last for a broken PNG
        return parts
    figure, ((axes,),) = new_figure(height=7.5 * picture.shape[0] / picture.shape[1])
    axes.imshow(picture)
    axes.set_axis_off()
    return [*parts, Chart(file_name, f"The ROIs of {run}, in three cuts.", figure, _COLUMNS, rows)]


def _how_placed(run: str, found: dict[str, Any]) -> str:
    if "peak_t" in found:
        x, y, z = found["peak_ras_mm"]
        return f"{run}: the peak has t = {found['peak_t']:.1f}, at ({x:.1f}, {y:.1f}, {z:.1f}) mm."
    fits = (
        f" The {_REGISTERED[space]} was registered: the images' inner structure correlates at "
        f"{fit['match']:.2f}, and the slices hold {fit['covered']:.0%} of it."
        for space, fit in found["registrations"].items()
    )
    return f"The masks on {run}.{''.join(fits)}"
