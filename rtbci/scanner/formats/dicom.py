"""Reads DICOM files, in the three ways in which scanners store a functional volume.

- A Siemens mosaic is one large image, with the volume's slices side by side as tiles.
- An enhanced multi-frame file has a frame for each slice, of one volume or of many.
- Otherwise each slice is a file of its own.

DICOM's axes point left, back and up (LPS). Every affine that leaves here is in RAS.
"""

import math
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels.decoders.base import get_decoder
from pydicom.uid import JPEGExtended12Bit
from pydicom.valuerep import DT

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.volume import (
    ScanSeries,
    Slice,
    UnknownCompression,
    VolumeImage,
    Voxels,
    relative_times,
)

LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
# The makers' private tags, as (group, element). `…_SLICES` hold the number of slices.
SIEMENS_SLICES = (0x0019, 0x100A)
GE_SLICES = (0x0021, 0x104F)
GE_IMAGE_KIND = (0x0043, 0x102F)  # 0 for magnitude; GE does not say so in ImageType
PHILIPS_SLICES = (0x2001, 0x1018)
MOST_SLICES = 200  # of a functional volume
MR_IMAGE_CLASSES = ("1.2.840.10008.5.1.4.1.1.4", "1.2.840.10008.5.1.4.1.1.4.1")  # plain, enhanced


def read_dicom(path: Path) -> list[VolumeImage | Slice]:
    """The file's volume or slices. Reports, scouts and phase images give none."""
    header: Any = pydicom.dcmread(path)
    kind = str(header.file_meta.get("MediaStorageSOPClassUID") or header.SOPClassUID)
    image_type = set(header.get("ImageType") or ())
    if kind not in MR_IMAGE_CLASSES or image_type & {"P", "PHASE"}:
        return []
    if _is_ge(header) and _tag(header, GE_IMAGE_KIND):
        return []
    _check_compression(path, header)
    pixels = header.pixel_array.astype(np.float32)  # raises if they are absent or short
    number = int(header.get("SeriesNumber") or 0)
    series = ScanSeries(
        key=(str(header.get("SeriesInstanceUID")), number, str(header.get("EchoNumbers"))),
        label=str(number),
        order=(_digits(header.get("SeriesDate")), _digits(header.get("SeriesTime")), number),
        is_derived="MOCO" in image_type,
    )
    if "PerFrameFunctionalGroupsSequence" in header:
        return list(_frames(header, pixels.reshape(-1, header.Rows, header.Columns), series))
    if "MOSAIC" in image_type:
        return [_mosaic(path, header, pixels, series)]
    return list(_single_slice(header, pixels, series))


def _check_compression(path: Path, header: Any) -> None:
    """pydicom needs a plug-in for most compressions, and fails without it as on a damaged file."""
    syntax = header.file_meta.TransferSyntaxUID
    if "PixelData" not in header:  # it is half-written
        return
    try:
        decoder = get_decoder(syntax)
    except NotImplementedError:
        raise UnknownCompression(
            f"{path}: its compression is one that pydicom cannot read. Export it uncompressed."
        ) from None
    # Pillow offers itself for this one, but cannot read more than 8 bits.
    is_too_deep = syntax == JPEGExtended12Bit and decoder.available_plugins == ("pillow",)
    if not decoder.is_available or (is_too_deep and header.BitsStored > 8):
        plug_in = "pylibjpeg-openjpeg" if "2000" in syntax.name else "pylibjpeg-libjpeg"
        raise UnknownCompression(
            f"{path}: it is compressed as {syntax.name}, which needs more packages. Run "
            f"`pip install pylibjpeg {plug_in}` and start again, or export it uncompressed."
        )


def _mosaic(path: Path, header: Any, pixels: Voxels, series: ScanSeries) -> VolumeImage:
    """Cut a mosaic into its tiles, and stack them as (columns, rows, slices)."""
    siemens = _siemens_image_header(header)
    count = int((siemens.get("NumberOfImagesInMosaic") or [_tag(header, SIEMENS_SLICES)])[0])
    if not count:
        raise InputError(
            f"{path}: the mosaic's slice count is gone from its header. "
            "Export it again, keeping Siemens's private fields."
        )
    side = math.ceil(math.sqrt(count))
    rows, columns = header.Rows // side, header.Columns // side
    tiles = pixels.reshape(side, rows, side, columns).transpose(3, 1, 0, 2)
    affine = _plane(header, header, header)
    # The header places the corner of the whole mosaic, as if it were one large slice.
    affine[:3, 3] += affine[:3, :2] @ [(header.Columns - columns) / 2, (header.Rows - rows) / 2]
    if normal := siemens.get("SliceNormalVector"):  # tiles can run from head to foot
        affine[:3, 2] *= np.sign(affine[:3, 2] @ LPS_TO_RAS[:3, :3] @ normal)
    affine[:3, 2] *= abs(float(header.get("SpacingBetweenSlices") or header.SliceThickness))
    tr_s = _seconds(header.get("RepetitionTime"))
    times = np.array(siemens.get("MosaicRefAcqTimes", []), dtype=float) / 1000
    return VolumeImage(
        series,
        int(header.get("AcquisitionNumber") or header.InstanceNumber),
        _rescale(tiles.reshape(columns, rows, -1)[:, :, :count], header),
        affine,
        tr_s,
        relative_times(times, tr_s) if len(times) == count else None,
    )


def _siemens_image_header(header: Any) -> dict[str, list[Any]]:
    # Imported here, where the caller has silenced the warning that importing it gives.
    from nibabel.nicom import csareader

    reader: Any = csareader
    parsed = reader.get_csa_header(header, "image") or {"tags": {}}
    return {name: tag["items"] for name, tag in parsed["tags"].items()}


def _frames(header: Any, pixels: Voxels, series: ScanSeries) -> list[Slice]:
    """Return the slices of an enhanced multi-frame file, or none if all lie in one plane."""
    shared = (header.get("SharedFunctionalGroupsSequence") or [{}])[0]
    frames = header.PerFrameFunctionalGroupsSequence

    def group(frame: Any, name: str) -> Any:
        return (frame.get(f"{name}Sequence") or shared.get(f"{name}Sequence") or [{}])[0]

    count = len({tuple(group(frame, "PlanePosition").ImagePositionPatient) for frame in frames})
    slices = []
    for frame, image in zip(frames, pixels, strict=True):
        content = group(frame, "FrameContent")
        planes = (group(frame, n) for n in ("PlaneOrientation", "PlanePosition", "PixelMeasures"))
        slices.append(
            Slice(
                series,
                int(content.get("TemporalPositionIndex") or header.InstanceNumber),
                count,
                _rescale(image.T, group(frame, "PixelValueTransformation")),
                _plane(*planes),
                _seconds(group(frame, "MRTimingAndRelatedParameters").get("RepetitionTime")),
                _instant(content.get("FrameAcquisitionDateTime")),
            )
        )
    return slices if count > 1 else []


def _single_slice(header: Any, pixels: Voxels, series: ScanSeries) -> list[Slice]:
    # GE's ImagesInAcquisition counts the whole run on some software, so it comes last.
    maker = str(header.get("Manufacturer")).upper()
    private = _tag(header, PHILIPS_SLICES if "PHILIPS" in maker else GE_SLICES)
    count = private or _slices_by_count(header)
    if count < 2:
        return []
    counted = (int(header.InstanceNumber) - 1) // count + 1
    stated = None if _is_ge(header) else header.get("TemporalPositionIdentifier")
    trigger_ms = header.get("TriggerTime")
    return [
        Slice(
            series,
            int(stated or counted),
            count,
            _rescale(pixels.T, header),
            _plane(header, header, header),
            _seconds(header.get("RepetitionTime")),
            None if trigger_ms is None else float(trigger_ms) / 1000,
        )
    ]


def _is_ge(header: Any) -> bool:
    return str(header.get("Manufacturer")).upper().startswith("GE")


def _slices_by_count(header: Any) -> int:
    images = int(header.get("ImagesInAcquisition") or 0)
    volumes = int(header.get("NumberOfTemporalPositions") or 1)
    return images // volumes if images > MOST_SLICES and images % volumes == 0 else images


def _plane(orientation: Any, position: Any, measures: Any) -> Floats:
    """Return the 4×4 matrix from a slice's (column, row, mm along its normal) to RAS mm."""
    along_row, along_column = np.array(orientation.ImageOrientationPatient, float).reshape(2, 3)
    between_rows, between_columns = map(float, measures.PixelSpacing)
    affine = np.eye(4)
    affine[:3, 0] = along_row * between_columns
    affine[:3, 1] = along_column * between_rows
    affine[:3, 2] = np.cross(along_row, along_column)
    affine[:3, 3] = np.array(position.ImagePositionPatient, float)
    return np.asarray(LPS_TO_RAS @ affine)


def _rescale(pixels: Voxels, scaling: Any) -> Voxels:
    slope, intercept = scaling.get("RescaleSlope") or 1, scaling.get("RescaleIntercept") or 0
    return np.ascontiguousarray(pixels * float(slope) + float(intercept), dtype=np.float32)


def _tag(header: Any, tag: tuple[int, int]) -> int:
    value = header[tag].value if tag in header else 0
    # Without explicit types, a private number arrives as bytes.
    return int.from_bytes(value, "little") if isinstance(value, bytes) else int(value or 0)


def _seconds(milliseconds: Any) -> float | None:
    return float(milliseconds) / 1000 if milliseconds else None


def _instant(date_and_time: Any) -> float | None:
    """Return a DICOM date and time in seconds, taking it for UTC if it names no zone.

    Anonymisers set dates before 1970, for which local time fails on Windows.
    """
    if not (stamp := DT(date_and_time or "")):
        return None
    return datetime.combine(stamp.date(), stamp.time(), stamp.tzinfo or UTC).timestamp()


def _digits(date_or_time: Any) -> float:
    """Return a date or a time as a number by which series can be sorted.

    Old software writes 2018.09.18 and 10:30:00, and an anonymiser may write anything.
    """
    digits = re.sub(r"[^0-9.]", "", str(date_or_time or ""))
    whole, _, fraction = digits.partition(".")
    return float(f"0{digits.replace('.', '')}" if "." in fraction else f"0{whole}.{fraction}")
