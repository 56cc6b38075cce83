"""The folder that a localization is saved in. It is built from numbers, never from headers."""

import json
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.localizer import Localization, doubts
from rtbci.scanner.picture import draw

ROIS_FORMAT = 1
MOTION_COLUMNS = "volume x_mm y_mm z_mm pitch_rad roll_rad yaw_rad framewise_displacement_mm"


def require_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder}: it is in use, and nothing is overwritten. Give a new or empty folder."
        )


def save(found: Localization, folder: Path) -> None:
    require_unused(folder)
    folder.mkdir(parents=True, exist_ok=True)
    images: dict[str, Any] = {
        "reference": found.reference.voxels,
        "t-map": found.t_map.astype(np.float32),
        **{f"roi-{side}": roi.astype(np.uint8) for side, roi in found.rois.items()},
    }
    for name, voxels in images.items():
        _save_nifti(folder / f"{name}.nii", voxels, found.reference.affine)
    np.savetxt(
        folder / "motion.tsv",
        np.column_stack([found.numbers, found.motion]),
        fmt=["%d", *["%.6f"] * 7],
        delimiter="\t",
        header=MOTION_COLUMNS.replace(" ", "\t"),
        comments="",
    )
    draw(found, folder / "rois.png")
    # Last, so that a folder with this file is complete.
    text = json.dumps(_description(found), indent=2)
    (folder / "rois.json").write_text(text + "\n", encoding="utf-8")


def _save_nifti(path: Path, voxels: Any, affine: Floats) -> None:
    library: Any = nibabel
    image = library.Nifti1Image(voxels, affine)
    image.set_sform(affine, "scanner")
    image.set_qform(affine, "scanner")
    image.header.set_xyzt_units("mm")
    image.to_filename(path)


def _description(found: Localization) -> dict[str, object]:
    return {
        "format": ROIS_FORMAT,
        "peak_ras_mm": found.peak_ras_mm.round(2).tolist(),
        "peak_t": round(found.peak_t, 2),
        "search": found.search,
        "rois": {
            side: {
                "mask": f"roi-{side}.nii",
                "centre_ras_mm": found.centres_ras_mm[side].round(2).tolist(),
                "voxels": int(roi.sum()),
            }
            for side, roi in found.rois.items()
        },
        "reference": "reference.nii",
        "midline": {
            "point_ras_mm": found.midline.point.round(2).tolist(),
            "normal": found.midline.normal.round(5).tolist(),
        },
        "tr_s": found.design.tr_s,
        "skip": found.design.skip,
        "blocks": found.design.blocks,
        "volumes": len(found.numbers),
        "missing_volumes": found.missing,
        "slice_times_known": found.reference.slice_times_s is not None,
        "warnings": doubts(found),
    }
