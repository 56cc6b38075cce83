import csv
import shutil

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import InputError
from rtbci.files import recording as recording_module
from rtbci.files.readers import read_recording
from rtbci.messages import Marker

SINE = 20 * np.sin(np.arange(1000) / 5)


def everything(recording, size=1000):
    chunks = list(recording.chunks(size))
    return np.concatenate([c.stamps for c in chunks]), np.concatenate([c.data for c in chunks])


def write_edf(path, unit="uV", per_microvolt=1.0, annotation="left"):
    signal = edfio.EdfSignal(SINE * per_microvolt, 100, label="C3", physical_dimension=unit)
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1.5, None, annotation)]).write(path)
    return path


@pytest.mark.parametrize("folder", ["edf", "bdf", "brainvision", "fif", "xdf"])
def test_public_samples_hold_what_is_expected_and_load_silently(data, folder, capfd, caplog):
    with (data / "formats" / "expected.tsv").open(encoding="utf-8") as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["file"].startswith(folder)]
    assert rows
    for row in rows:
        recording = read_recording(data / "formats" / row["file"])
        info, (stamps, values) = recording.info, everything(recording)

        assert values.shape == (int(row["samples"]), int(row["channels"])), row["file"]
        assert (recording.samples, info.dtype) == (len(stamps), values.dtype.name)
        assert info.rate == pytest.approx(float(row["sampling_rate_hz"]))
        assert "|".join(filter(None, info.labels[:3])) == row["first_three_channels"]
        assert len(recording.markers) == int(row["markers"]) + int(row["trigger_events"] or 0)
        if row["first_eeg_std_uv"]:
            std = values[:, 0].astype(float).std() * info.scales[0]
            assert std == pytest.approx(float(row["first_eeg_std_uv"]), abs=1e-3), row["file"]
    assert capfd.readouterr() == ("", "")
    assert not [record for record in caplog.records if record.name != "mne"]


@pytest.mark.parametrize(
    ("file", "others"),
    [
        ("fif/sample-eeg-ant-raw.fif", {"vEOG", "hEOG", "ECG", "TRIGGER"}),
        ("bdf/test_bdf_stim_channel.bdf", {"Status"}),
        ("brainvision/test.vhdr", {"CP5", "CP6", "HL", "HR", "Vb", "ReRef"}),
        ("brainvision/bv_export_bv_txt_txt_multi.vhdr", {"HEOG", "VEOG"}),
    ],
)
def test_channels_that_are_no_eeg(data, file, others):
    info = read_recording(data / "formats" / file).info
    assert {n for n, is_eeg in zip(info.labels, info.is_eeg, strict=True) if not is_eeg} == others


@pytest.mark.parametrize("file", ["eegmmidb/S007R04.edf", "formats/edf/test_uneven_samp.edf"])
def test_any_chunk_size_gives_what_mne_gives(data, file, monkeypatch):
    monkeypatch.setattr(recording_module, "VALUES_PER_READ", 15_001)
    recording = read_recording(data / file)
    raw = mne.io.read_raw(data / file, preload=True, verbose="error")
    assert [marker.time for marker in recording.markers] == list(raw.annotations.onset)

    @given(st.integers(20, 30_000))
    def check(size):
        chunks = list(recording.chunks(size))
        assert {len(chunk.stamps) for chunk in chunks[:-1]} <= {size}
        assert np.array_equal(np.concatenate([c.stamps for c in chunks]), raw.times)
        assert np.array_equal(np.concatenate([c.data for c in chunks]), raw.get_data().T * 1e6)

    check()


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_fif_times_count_from_the_first_sample(tmp_path, date):
    trigger = np.where(np.arange(1000) == 300, 7, 0)
    info = mne.create_info(["C3", "STI"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray([SINE * 1e-6, trigger], info, first_samp=4321, verbose="error")
    raw.set_meas_date(date).set_annotations(mne.Annotations([2.0], [0], ["left"]))
    raw.save(tmp_path / "cut_raw.fif", verbose="error")

    recording = read_recording(tmp_path / "cut_raw.fif")

    stamps, values = everything(recording)
    assert stamps[0] == 0
    assert np.array_equal(values[:, 1], trigger)
    assert [marker.name for marker in recording.markers] == ["left", "7"]
    assert [marker.time for marker in recording.markers] == pytest.approx([2, 3], abs=1e-5)


@pytest.mark.parametrize(
    ("unit", "per_microvolt"), [("uV", 1), ("uv", 1), ("", 1), ("mV", 1e-3), ("nV", 1e3)]
)
def test_edf_gives_microvolts(tmp_path, unit, per_microvolt):
    recording = read_recording(write_edf(tmp_path / "a.edf", unit, per_microvolt))
    np.testing.assert_allclose(everything(recording)[1][:, 0], SINE, atol=0.02)
    assert (recording.info.scales, recording.info.is_eeg) == ((1.0,), (True,))


def test_edf_annotations_in_either_encoding(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotation="détente")
    assert read_recording(path).markers == (Marker(1.5, "détente"),)
    path.write_bytes(path.read_bytes().replace("détente".encode(), "détentes".encode("latin1")))
    assert read_recording(path).markers == (Marker(1.5, "détentes"),)


@pytest.mark.parametrize("file", ["edf/bv_export_edf+.edf", "fif/test_bin_raw.fif"])
def test_a_file_cut_short_is_reported(data, tmp_path, caplog, file):
    source = data / "formats" / file
    cut = tmp_path / source.name
    cut.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    whole = everything(read_recording(source))[1]

    values = everything(read_recording(cut))[1]

    assert 0 < len(values) < len(whole)
    assert np.array_equal(values, whole[: len(values)])
    assert "incomplete" in caplog.text


@pytest.mark.parametrize(
    "file", ["bdf/test.bdf", "brainvision/test.vhdr", "fif/test_bin_raw.fif", "xdf/minimal.xdf"]
)
def test_suffix_in_capitals_in_a_folder_with_any_name(data, tmp_path, file):
    source = data / "formats" / file
    folder = tmp_path / "数据 étude"
    folder.mkdir()
    for part in source.parent.glob(f"{source.stem}.*"):
        shutil.copyfile(part, folder / (part.name.upper() if part == source else part.name))
    recording, original = read_recording(folder / source.name.upper()), read_recording(source)
    assert np.array_equal(everything(recording)[1], everything(original)[1])
    assert recording.markers == original.markers


def test_brainvision_without_its_samples(data, tmp_path):
    shutil.copy(data / "formats/brainvision/test.vhdr", tmp_path)
    with pytest.raises(InputError, match=r"cannot open .*test\.eeg"):
        read_recording(tmp_path / "test.vhdr")


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".fif", ".xdf"])
def test_bad_files_are_refused_by_name(tmp_path, suffix, capfd):
    path = tmp_path / f"bad{suffix}"
    with pytest.raises(InputError, match="Check the path"):
        read_recording(path)
    for content, cause in [(b"", "empty"), (np.random.default_rng(0).bytes(5000), "is not a")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"bad{suffix}: .*{cause}"):
            read_recording(path)
    assert capfd.readouterr() == ("", "")


def test_folders_and_unknown_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)
    for name, way_out in [("a.docx", r"one of: .*\.bdf"), ("a.eeg", r"its \.vhdr")]:
        (tmp_path / name).write_text("x")
        with pytest.raises(InputError, match=way_out):
            read_recording(tmp_path / name)
