import gzip
import os
import shutil
from importlib.util import find_spec

import nibabel
import numpy as np
import pydicom
import pytest

from rtbci.errors import InputError
from rtbci.scanner.folder import read_folder
from rtbci.scanner.reading import VolumeAssembler
from rtbci.scanner.volume import UnreadableFile, transform
from rtbci.scanner.watching.arrivals import VolumeArrivals

FLAVOURS = {  # volumes, TR, mean, centre
    "siemens-xa30-enhanced": (4, 1, 204.92, (-0.8, -6.1, 36.8)),
    "siemens-mosaic-reversed": (2, 3.2, 115.99, (0.4, 13.1, -0.7)),
    "ge-slices": (4, 5, 603.65, (2.2, 10.3, 11.5)),
    "philips-dicom": (3, 2, 194.91, (10.8, -17.8, 25.4)),
    "philips-parrec": (3, 2, 194.91, (10.8, -17.8, 25.4)),
    "nifti": (4, None, 603.65, (2.2, 10.3, 11.5)),
}


@pytest.fixture
def copy(data, tmp_path):
    def files_of(flavour):
        sources = sorted((data / "mri/flavours" / flavour / "files").iterdir())
        return [shutil.copyfile(source, tmp_path / source.name) for source in sources]

    return files_of


def numbers(scan):
    return [volume.number for volume in scan.volumes]


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_each_format_gives_the_known_mean_and_centre(data, flavour):
    count, tr_s, mean, centre = FLAVOURS[flavour]
    scan = read_folder(data / "mri/flavours" / flavour / "files")
    first = scan.volumes[0]
    weights = first.voxels.ravel().astype(float)
    index = np.indices(first.voxels.shape).reshape(3, -1) @ weights / weights.sum()

    assert (numbers(scan), scan.notes) == (list(range(1, count + 1)), [])
    assert first.tr_s == pytest.approx(tr_s)
    assert weights.mean() == pytest.approx(mean, abs=0.006)
    assert transform(first.affine, index) == pytest.approx(centre, abs=0.06)


def test_a_mosaic_has_spms_values_at_spms_positions(data, visual):
    spm = nibabel.load(data / "mri/visual-run/volume-006-spm.nii")
    at = transform(np.linalg.inv(visual[5].affine) @ spm.affine, np.argwhere(np.ones(spm.shape)))

    np.testing.assert_allclose(at, at.round(), atol=0.01)
    ours = visual[5].voxels[tuple(at.round().astype(int).T)]
    np.testing.assert_array_equal(ours, spm.get_fdata().ravel())
    assert np.all(np.diff(visual[5].slice_times_s) * visual[5].affine[2, 2] < 0)  # top down


def test_enhanced_dicom_gives_interleaved_slice_times(data):
    volume = read_folder(data / "mri/flavours/siemens-xa30-enhanced/files").volumes[0]

    assert volume.slice_times_s[:4] == pytest.approx([0, 0.535, 0.09, 0.625], abs=0.003)


@pytest.mark.parametrize("flavour", ["ge-slices", "philips-dicom"])
def test_slices_may_come_twice_in_any_order_and_without_extensions(copy, tmp_path, rng, flavour):
    files = copy(flavour)
    expected = read_folder(tmp_path).volumes
    files = [file.rename(tmp_path / f"i{n}") for n, file in enumerate(rng.permutation(files))]
    assembler = VolumeAssembler()

    volumes = [volume for file in files[:5] + files for volume in assembler.add(file)]

    assert assembler.repeats == 5
    for got, wanted in zip(sorted(volumes, key=lambda v: v.number), expected, strict=True):
        np.testing.assert_array_equal(got.voxels, wanted.voxels)


@pytest.mark.parametrize("share", [0, 0.001, 0.1, 0.99])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_half_written_file_can_be_added_again(copy, flavour, share):
    *others, last = copy(flavour)
    whole, assembler = last.read_bytes(), VolumeAssembler()
    last.write_bytes(whole[: int(share * len(whole))])

    with pytest.raises(UnreadableFile, match="half-written"):
        assembler.add(last)
    last.write_bytes(whole)
    assert sum(len(assembler.add(file)) for file in [last, *others]) == FLAVOURS[flavour][0]


def test_cut_and_zero_filled_files_are_named_and_leave_gaps(copy, tmp_path):
    files = copy("nifti")
    files[1].write_bytes(files[1].read_bytes()[:5000])
    files[2].write_bytes(files[2].read_bytes()[:-40_000] + bytes(40_000))

    scan = read_folder(tmp_path)

    assert numbers(scan) == [1, 4]
    assert files[1].name in scan.notes[0] and "blank: volumes 3" in scan.notes[1]


@pytest.mark.parametrize(("is_moco", "chosen"), [(False, "99"), (True, "7")])
def test_the_latest_original_series_is_chosen(copy, tmp_path, is_moco, chosen):
    for file in copy("siemens-xa30-enhanced")[:3]:
        header = pydicom.dcmread(file)
        header.SeriesNumber, header.SeriesInstanceUID = 99, "1.2.3"
        header.ImageType = [*header.ImageType, *["MOCO"] * is_moco]
        header.save_as(tmp_path / f"later-{file.name}")

    assert f"Using series {chosen}," in read_folder(tmp_path).notes[0]
    assert numbers(read_folder(tmp_path, least_volumes=4)) == [1, 2, 3, 4]
    assert numbers(read_folder(tmp_path, "99")) == [1, 2, 3]
    with pytest.raises(InputError, match="no series 5"):
        read_folder(tmp_path, "5")


def test_gzipped_4d_nifti_equals_the_dicom_it_came_from(data, tmp_path):
    flavour = data / "mri/flavours/ge-slices"
    (tmp_path / "run1.nii.gz").write_bytes(gzip.compress((flavour / "expected.nii").read_bytes()))

    converted, original = read_folder(tmp_path).volumes, read_folder(flavour / "files").volumes

    assert converted[0].tr_s == 5
    for one, other in zip(converted, original, strict=True):
        np.testing.assert_array_equal(one.voxels[:, ::-1], other.voxels)


def test_nifti_without_an_orientation_is_refused(tmp_path):
    nibabel.Nifti1Image(np.ones((8, 8, 8), np.float32), None).to_filename(tmp_path / "1.nii")

    with pytest.raises(InputError, match="left and right are unknown"):
        read_folder(tmp_path)


@pytest.mark.parametrize("date", ["19000101", "20240331"])
def test_slice_times_do_not_depend_on_the_date_or_the_time_zone(copy, monkeypatch, date):
    path = copy("siemens-xa30-enhanced")[0]
    (original,) = VolumeAssembler().add(path)
    header = pydicom.dcmread(path)
    for frame in header.PerFrameFunctionalGroupsSequence:
        content = frame.FrameContentSequence[0]
        content.FrameAcquisitionDateTime = date + str(content.FrameAcquisitionDateTime)[8:]
    header.save_as(path)
    # Local time, which Windows does not have for an anonymiser's 1900.
    monkeypatch.setattr(pydicom.valuerep.DT, "timestamp", None)
    (redated,) = VolumeAssembler().add(path)
    np.testing.assert_allclose(redated.slice_times_s, original.slice_times_s, atol=1e-6)


@pytest.mark.parametrize("syntax", ["RLELossless", "DeflatedExplicitVRLittleEndian"])
def test_compressed_dicom_has_the_same_voxels(copy, tmp_path, syntax):
    paths = copy("siemens-mosaic-reversed")
    plain = read_folder(tmp_path).volumes
    header = pydicom.dcmread(paths[0])
    if syntax == "RLELossless":
        header.compress(pydicom.uid.RLELossless)
    header.file_meta.TransferSyntaxUID = getattr(pydicom.uid, syntax)
    pydicom.dcmwrite(paths[0], header, implicit_vr=False, little_endian=True)
    for found, wanted in zip(read_folder(tmp_path).volumes, plain, strict=True):
        np.testing.assert_array_equal(found.voxels, wanted.voxels)


@pytest.mark.parametrize(
    ("syntax", "way_out"),
    [
        ("JPEGLosslessSV1", "pip install pylibjpeg pylibjpeg-libjpeg"),
        ("JPEGLSLossless", "pip install pylibjpeg pylibjpeg-libjpeg"),
        ("JPEGExtended12Bit", "pip install pylibjpeg pylibjpeg-libjpeg"),
        ("HTJ2KLossless", "pip install pylibjpeg pylibjpeg-openjpeg"),
        ("MPEG2MPML", "Export it uncompressed"),
    ],
)
def test_a_compression_without_its_package_names_it(copy, tmp_path, syntax, way_out):
    if any(map(find_spec, ("pylibjpeg", "gdcm", "jpeg_ls"))):
        pytest.skip("a package for compressed DICOM is installed")
    warnings = []
    arrivals = VolumeArrivals(tmp_path, warnings.append)
    path = copy("siemens-mosaic-reversed")[0]
    header = pydicom.dcmread(path)
    header.file_meta.TransferSyntaxUID = getattr(pydicom.uid, syntax)
    header.PixelData = pydicom.encaps.encapsulate([b"\xff\xd8\xff\xd9"])
    pydicom.dcmwrite(path, header, implicit_vr=False, little_endian=True)

    scan = read_folder(tmp_path)
    assert len(scan.volumes) == 1 and way_out in scan.notes[0]
    os.utime(tmp_path, (0, 0))
    arrivals.poll(0)
    (warning,) = warnings
    assert way_out in warning and path.name not in warning
