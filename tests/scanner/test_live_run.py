"""A run against a folder that fills, on a clock of the test's own."""

import os
import shutil

import nibabel
import numpy as np
import pydicom
import pytest
from msgspec.structs import replace

from rtbci.errors import InputError
from rtbci.scanner.folder import read_folder
from rtbci.scanner.live_run import LiveRun
from rtbci.scanner.orders import Measured, PrepareReading
from rtbci.scanner.reading import read_file
from rtbci.scanner.volume import ScanSeries, VolumeImage
from rtbci.scanner.watching.arrivals import VolumeArrivals
from rtbci.scanner.watching.new_files import NewFiles
from rtbci.scanner.watching.numbering import VolumeNumbering

FLAVOURS = (
    "siemens-xa30-enhanced siemens-mosaic-reversed ge-slices philips-dicom philips-parrec nifti"
)
A, B = ScanSeries(("a",), "a", (1,)), ScanSeries(("b",), "b", (2,))
MOCO = ScanSeries(("m",), "m", (3,), is_derived=True)
# Dummies, then (seconds, series, the header's number) with a TR of 2 s, the numbers, a warning.
RUNS = {
    "dummies": (2, [(-1.5, A, 1), (1.2, A, 2), (2.5, A, 3), (4.5, A, 4)], [0, 1], ""),
    "counting from 0": (1, [(0.5, A, 0), (2.5, A, 1), (4.5, A, 2)], [0, 1], ""),
    "the first is missing": (0, [(4.5, A, 2), (8.5, A, 4)], [1, 3], ""),
    "late, out of order": (0, [(9, A, 3), (9.1, A, 1), (9.2, A, 2)], [2, 0, 1], ""),
    "an earlier tail": (0, [(-1, A, 160), (1.5, A, 161), (2.5, B, 1), (3, A, 162)], [0], ""),
    "a tail under the same names": (0, [(-1, A, 160), (2.5, A, 1)], [0], ""),
    "an aborted series": (0, [(-9, A, 1), (-7, A, 2), (2.5, B, 1), (4.5, B, 2)], [0, 1], ""),
    "a corrected copy": (0, [(2.4, MOCO, 1), (2.5, A, 1), (4.4, MOCO, 2), (4.5, A, 2)], [0, 1], ""),
    "only copies": (0, [(2.5, MOCO, 1), (4.5, MOCO, 2), (6.5, MOCO, 3)], [0, 1, 2], ""),
    "no trigger": (None, [(-1.5, A, 6), (0.5, A, 7), (2.5, A, 8), (6.5, A, 10)], [0, 2], ""),
    "too early": (0, [(2.5, A, 2)], [1], "add 1 to the rig's `skip`"),
    "counting on": (0, [(2.5, A, 41), (4.5, A, 42), (6.5, A, 43)], [0, 1, 2], "40 volumes ahead"),
    "a restart": (
        0,
        [(2.5, A, 1), (4.5, A, 2), (10.5, B, 1), (12.5, B, 2), (14.5, B, 3)],
        [0, 1],
        "another series",
    ),
}


@pytest.mark.parametrize(("dummies", "came", "numbers", "warning"), RUNS.values(), ids=RUNS)
def test_volumes_are_placed_by_their_headers(dummies, came, numbers, warning):
    warnings, placed = [], []
    numbering = VolumeNumbering(2.0, 0, warnings.append)
    for time, series, number in came:
        if time > 0:
            numbering.begin(0.0, dummies)
        placed += numbering.take([VolumeImage(series, number, np.ones(1), np.eye(4))], time)
    assert [volume.number for volume in placed] == numbers
    assert warning in " ".join(warnings) if warning else not warnings


def test_only_new_and_rewritten_files_are_found(tmp_path):
    (tmp_path / "old").mkdir()
    for name in "abc":
        (tmp_path / "old" / name).write_text("old")
    files, found = NewFiles(tmp_path), set()
    (tmp_path / "old/b").write_text("rewritten")
    (tmp_path / "p1/s1").mkdir(parents=True)
    (tmp_path / "p1/s1/i1").write_text("new")
    for _ in range(10):
        found.update(files.poll())
    assert found == {tmp_path / "old/b", tmp_path / "p1/s1/i1"}


@pytest.mark.parametrize("flavour", FLAVOURS.split())
@pytest.mark.parametrize("is_reserved", [False, True])
def test_half_written_files_give_each_volume_whole_and_once(data, tmp_path, flavour, is_reserved):
    source, export, warnings = data / "mri/flavours" / flavour / "files", tmp_path / "later", []
    arrivals = VolumeArrivals(export, warnings.append)
    assert arrivals.poll(0.0) == []
    export.mkdir()
    for path in source.iterdir():
        whole = path.read_bytes()
        part = whole[: len(whole) * 3 // 4]
        (export / path.name).write_bytes(part.ljust(len(whole) * is_reserved, b"\0"))
    volumes = arrivals.poll(1.0) + arrivals.poll(1.3)
    shutil.copytree(source, export, dirs_exist_ok=True)
    volumes += arrivals.poll(1.4) + arrivals.poll(2.0) + arrivals.poll(20.0)
    expected = read_folder(source).volumes
    assert len(volumes) == len(expected)
    for volume, right in zip(sorted(volumes, key=lambda v: v.number), expected, strict=True):
        assert np.array_equal(volume.voxels, right.voxels)
    assert not warnings


def test_no_warning_names_a_file(tmp_path):
    warnings = []
    arrivals = VolumeArrivals(tmp_path, warnings.append)
    (tmp_path / "Lovelace.dcm").write_bytes(b"cut")
    nibabel.Nifti1Image(np.ones((5, 5, 5)), None).to_filename(tmp_path / "Lovelace.nii")
    assert arrivals.poll(0.0) + arrivals.poll(11.0) == []
    assert len(warnings) == 2
    assert "Lovelace" not in str(warnings)


def test_ge_slices_are_counted_without_the_private_field(data, tmp_path):
    for path in (data / "mri/flavours/ge-slices/files").iterdir():
        header = pydicom.dcmread(path)
        header.remove_private_tags()
        header.ImagesInAcquisition, header.NumberOfTemporalPositions = 15 * 100, 100
        header.save_as(tmp_path / path.name)
    assert [volume.voxels.shape[2] for volume in read_folder(tmp_path).volumes] == [15] * 4


@pytest.mark.filterwarnings("ignore:Invalid value")
@pytest.mark.parametrize(("date", "order"), [("2018.09.18", 20180918), ("anonymous", 0)])
def test_an_old_or_anonymised_header_is_read(data, tmp_path, date, order):
    header = pydicom.dcmread(next((data / "mri/flavours/ge-slices/files").iterdir()))
    header.SeriesDate, header.SeriesTime = date, "10:30:00.5"
    del header.file_meta.MediaStorageSOPClassUID
    header.save_as(tmp_path / "i1.MRDC.1")
    [piece] = read_file(tmp_path / "i1.MRDC.1")
    assert piece.series.order[:2] == (order, 103000.5)


def test_ge_phase_images_are_ignored(data, tmp_path):
    header = pydicom.dcmread(next((data / "mri/flavours/ge-slices/files").iterdir()))
    header[0x0043, 0x102F].value = 1
    header.save_as(tmp_path / "phase")
    assert not read_file(tmp_path / "phase")


def test_a_labs_masks_give_the_means_of_spms_image(data, visual_folder, tmp_path):
    run_data, reports = data / "mri/visual-run", []
    masks = {side: run_data / f"roi-{side}.nii" for side in ("left", "right")}
    spm = run_data / "volume-006-spm.nii"  # its axes are in another order than the mosaic's
    order = PrepareReading(tmp_path, 2.0, 5, 150, masks, spm, (), "all")
    run = LiveRun(order, reports.append)
    run.numbering.begin(0.0, 0)
    shutil.copy(next(visual_folder.rglob("*000006.dcm")), tmp_path)
    run.step(2.5)
    run.step(3.1)
    image = nibabel.load(spm).get_fdata()
    means = [image[nibabel.load(mask).get_fdata() > 0].mean() for mask in masks.values()]
    [measured] = [report for report in reports if isinstance(report, Measured)]
    assert measured.number == 0
    assert measured.means == pytest.approx(means, rel=1e-3)
    assert "TR of 1.97 s, but the protocol says 2 s" in reports[0]
    with pytest.raises(InputError, match=r"^the mask for left is not there"):
        LiveRun(replace(order, masks={"left": tmp_path / "Lovelace.nii"}), reports.append)


@pytest.mark.parametrize(
    ("at_once", "apart", "is_told"), [(5, 2, True), (1, 9, False), (5, 0.1, False), (5, 900, False)]
)
def test_files_that_a_cached_listing_shows_in_bunches_are_noticed(
    tmp_path, at_once, apart, is_told
):
    warnings = []
    arrivals = VolumeArrivals(tmp_path, warnings.append)
    for number in range(4 * at_once):
        (path := tmp_path / f"{number}.txt").write_text("no image")
        os.utime(path, (1e9 + number * apart,) * 2)  # the share's clock is far from ours
        if (number + 1) % at_once == 0:
            os.utime(tmp_path, (number, number))
            arrivals.poll(0)
    assert ["DirectoryCacheLifetime 0" in each for each in warnings] == [True] * is_told
