"""Time 106 × 106 × 32 mosaics from complete file to ROI value, in a session with 5 kHz EEG."""

import argparse
import tempfile
import time
from pathlib import Path

import nibabel
import numpy as np
import pydicom
from pydicom.uid import ExplicitVRLittleEndian, MRImageStorage, generate_uid

import rtbci
from rtbci.arrays import Floats
from rtbci.lsl import now, stay_on_this_computer
from rtbci.recording.contents import read_contents
from rtbci.recording.reader import JournalReader
from rtbci.scanner.localizer import box_about
from rtbci.scanner.reading import read_file
from rtbci.scanner.realign import pose_of
from rtbci.scanner.volume import transform
from rtbci.simulator.head import anatomy
from tests.support import (
    LABELS,
    Sender,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    wait_for,
)

SIDE, SLICES, TILES = 106, 32, 6
TR_SECONDS = 1.0
RATE, CHANNELS = 5000.0, 64
STEP = np.array([0.1, 0.1, 0.1, 0.001, 0.001, 0.001])  # the head's drift a volume, mm and radians
CENTRES = {"left_m1": (-38, -5, 42), "right_m1": (38, -5, 42)}


def save_mosaic(path: Path, voxels: Floats, number: int, series: str) -> None:
    tiles = np.zeros((SIDE, SIDE, TILES**2), np.uint16)
    tiles[:, :, :SLICES] = np.abs(voxels)
    pixels = tiles.reshape(SIDE, SIDE, TILES, TILES).transpose(2, 1, 3, 0)
    header = pydicom.Dataset()
    header.SOPClassUID, header.SOPInstanceUID = MRImageStorage, generate_uid()
    header.set_pixel_data(pixels.reshape(TILES * SIDE, -1), "MONOCHROME2", 16)
    header.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    header.ImageType = ["ORIGINAL", "PRIMARY", "M", "MOSAIC"]
    header.SeriesInstanceUID, header.AcquisitionNumber = series, number
    header.RepetitionTime = 1000 * TR_SECONDS
    header.PixelSpacing, header.SliceThickness = [2, 2], 4
    header.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
    header.ImagePositionPatient = [-TILES * SIDE, -TILES * SIDE, -50]
    header.private_block(0x0019, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", SLICES)
    header.save_as(path, enforce_file_format=True)


def make_scan(folder: Path, count: int) -> tuple[list[Path], dict[str, str]]:
    """Write a drifting head's volumes, and a mask for each ROI."""
    rng, series = np.random.default_rng(0), generate_uid()
    files = [folder / f"001_000007_{number + 1:06d}.dcm" for number in range(count)]
    save_mosaic(files[0], np.ones((SIDE, SIDE, SLICES)), 1, series)
    [grid] = read_file(files[0])
    indices, motion = np.moveaxis(np.indices(grid.voxels.shape), 0, 3), np.zeros(6)
    for number, path in enumerate(files, 1):
        motion += STEP * rng.standard_normal(6)
        head = anatomy(transform(pose_of(motion) @ grid.affine, indices))
        save_mosaic(path, head + rng.normal(0, 10, head.shape), number, series)
    masks = {name: str(folder / f"{name}.nii") for name in CENTRES}
    for name, centre in CENTRES.items():
        box = box_about(np.array(centre, float), grid).astype(np.uint8)
        nibabel.Nifti1Image(box, grid.affine).to_filename(masks[name])
    return files, masks


def measure(folder: Path, count: int, old_files: int) -> None:
    export = folder / "export"
    export.mkdir()
    for number in range(old_files):
        (export / f"001_000001_{number:06d}.dcm").touch()
    files, masks = make_scan(folder, count)
    seconds = (count + 4) * TR_SECONDS
    fields = short_fields(
        inputs__bold={"kind": "roi", "channels": list(masks), "tr": f"{TR_SECONDS} s"},
        signals__bold={"kind": "bold_laterality", "left": "left_m1", "right": "right_m1"},
        runs__0__repeat=round(seconds / 3) + 1,
    )
    labels = [*LABELS, *(f"E{number}" for number in range(CHANNELS - len(LABELS)))]
    bold = {"source": "folder", "path": str(export), "rois": masks}
    with Sender(noise(8, RATE, CHANNELS).astype(np.float32), RATE, labels) as sender:
        arguments = session_arguments(folder, sender.source, fields, inputs={"bold": bold})
        with started(*arguments) as session:
            wait_for(lambda: run_folder(folder).exists() or session.poll() is not None)
            first, complete = now() + 2 * TR_SECONDS, []
            for number, path in enumerate(files):
                time.sleep(max(0.0, first + number * TR_SECONDS - now()))
                complete.append(now())
                path.rename(export / path.name)
            _, error = session.communicate(timeout=120)
    assert session.returncode == 0, error
    assert rtbci.verify(run_folder(folder)).largest_difference == 0
    volumes = read_contents(JournalReader(run_folder(folder)))[0].volumes
    assert len(volumes) == count, f"only {len(volumes)} of {count} volumes came: {error}"
    assert np.isfinite([volume.values for volume in volumes]).all()
    first_ms, *later_ms = 1e3 * (np.array([volume.time for volume in volumes]) - complete)
    timing = rtbci.read_run(run_folder(folder)).summary["timing"]
    print(
        f"{count} volumes beside {old_files:,} old files. File to ROI value: median "
        f"{np.median(later_ms):.0f} ms, longest {max(later_ms):.0f} ms; the first, which sets up "
        f"the realignment, {first_ms:.0f} ms. Late ticks: {timing['late_ticks']} of "
        f"{timing['ticks']}. Longest tick: {timing['processing_ms']['max']:.1f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volumes", type=int, default=60)
    parser.add_argument("--old-files", type=int, default=2000)
    args = parser.parse_args()
    stay_on_this_computer()
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), args.volumes, args.old_files)


if __name__ == "__main__":
    main()
