"""Reads NIfTI and Philips PAR/REC, the formats in which nibabel gives whole volumes."""

import re
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel import parrec
from nibabel.spatialimages import HeaderDataError

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.volume import MOST_VOXELS, ScanSeries, VolumeImage, Voxels, relative_times

SECONDS_IN = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}
# SPM's names hold the volume's number twice, then the echo's. Others end with it.
NUMBERED_NAMES = (r"(.*-\d{4}-)\d{5}-(\d{6})(-\d+)", r"(.*?)(\d+)(\D*)")


def read_nifti(path: Path) -> list[VolumeImage]:
    """A 4D file is a series. A 3D file is numbered by its name, as its header has no number."""
    image: Any = nibabel.load(path, mmap=False)
    header = image.header
    if not (header["sform_code"] or header["qform_code"]):
        raise InputError(
            f"{path}: the header has no orientation, so left and right are unknown. "
            "Convert the scan again, for example with dcm2niix."
        )
    volumes = _volumes(path, image)
    label, first = re.sub(r"(?i)\.nii(\.gz)?$", "", path.name), 1
    matches = (re.fullmatch(pattern, label) for pattern in NUMBERED_NAMES)
    if len(volumes) == 1 and (match := next(filter(None, matches), None)):
        label, first = f"{match[1]}#{match[3]}", int(match[2])
    series = ScanSeries((path.parent, label), label, (path.stat().st_mtime,))
    unit = SECONDS_IN.get(header.get_xyzt_units()[1], 0.0)
    tr_s = float(header["pixdim"][4]) * unit or None
    if len(volumes) == 1 and tr_s == 1:  # what writers put in a 3D file's unused field
        tr_s = None
    times = _nifti_slice_times(header, unit, tr_s)
    return [
        VolumeImage(series, n, v, image.affine, tr_s, times) for n, v in enumerate(volumes, first)
    ]


def read_parrec(path: Path) -> list[VolumeImage]:
    """Read a pair, given either half. The values are scaled as in Philips's DICOM."""
    halves = {
        name: next(filter(Path.exists, map(path.with_suffix, (suffix, suffix.upper()))), None)
        for name, suffix in (("header", ".par"), ("image", ".rec"))
    }
    if None in halves.values():
        raise FileNotFoundError("the other half of the pair")
    reader: Any = parrec.PARRECImage
    files = reader.make_file_map({name: str(half) for name, half in halves.items()})
    # A real-time export announces the run's volumes in each file, which looks like truncation.
    image = reader.from_file_map(files, mmap=False, permit_truncated=True, strict_sort=True)
    info = image.header.general_info
    volumes = _volumes(path, image)
    labels = image.header.get_volume_labels()
    numbers = labels.get("dynamic scan number", image.header.image_defs["dynamic scan number"][:1])
    if len(set(numbers)) != len(volumes):
        raise InputError(f"{path}: it holds several echoes or image types. Export only one.")
    scan = (int(info["acq_nr"]), int(info["recon_nr"]))
    series = ScanSeries((path.parent, *scan), str(scan[0]), (path.stat().st_mtime,))
    tr_s = float(np.ravel(info["repetition_time"])[0]) / 1000 or None
    return [
        VolumeImage(series, int(number), voxels, image.affine, tr_s)
        for number, voxels in zip(numbers, volumes, strict=True)
    ]


def _volumes(path: Path, image: Any) -> list[Voxels]:
    shape = tuple(int(size) for size in image.shape)
    if len(shape) not in (3, 4) or np.prod(shape, dtype=float) > MOST_VOXELS:
        raise InputError(
            f"{path}: its shape is {shape}, but an image needs 3 or 4 axes and at most "
            f"{MOST_VOXELS:,} voxels. Move it out of the folder."
        )
    data = image.get_fdata(dtype=np.float32).reshape(*shape[:3], -1)
    return [np.nan_to_num(data[..., n], posinf=0, neginf=0) for n in range(data.shape[3])]


def _nifti_slice_times(header: Any, unit: float, tr_s: float | None) -> Floats | None:
    if header.get_dim_info()[2] != 2:
        return None
    try:
        times = np.array(header.get_slice_times(), dtype=float)
    except HeaderDataError:  # most converters leave the slice order out
        return None
    return relative_times(times * unit, tr_s)
