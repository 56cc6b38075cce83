"""Formats without a public sample."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from rtbci.errors import InputError
from rtbci.files.binary import bci2000 as bci2000_module
from rtbci.files.readers import READERS, read_recording
from rtbci.messages import Marker
from tests.files.writers import EEG, bci2000, gdf
from tests.files.xdf_writer import stream, write_xdf


def read(path, content):
    path.write_bytes(content)
    return read_recording(path)


@pytest.mark.parametrize(
    ("version", "unit", "code", "per_microvolt"),
    [
        *[(1.25, unit, 0, 1) for unit in (b"uV", b"\xb5V", "µV".encode(), "μV".encode(), b"\xe6V")],
        (1.25, b"mV", 0, 1e-3),
        (1.99, b"\xb5V", 0, 1),
        (2.1, b"", 4275, 1),
        (2.2, b"", 4274, 1e-3),
        (2.2, b"", 4256, 1e-6),
        (2.2, b"", 4276, 1e3),
    ],
)
def test_gdf_gives_microvolts(tmp_path, version, unit, code, per_microvolt):
    recording = read(tmp_path / "a.gdf", gdf(version, unit, code, per_microvolt))
    np.testing.assert_allclose(recording.read(0, 200).data[:, 0], EEG[:, 0].round(), atol=1e-6)
    assert (recording.info.rate, recording.info.is_eeg) == (100, (True,))
    assert recording.markers == (Marker(0.5, "769"),)


def test_gdf_events_at_a_rate_of_their_own(tmp_path):
    recording = read(tmp_path / "a.gdf", gdf(2.2, b"uV", event_rate=1000))
    assert recording.markers == (Marker(0.5, "769"),)


@pytest.mark.parametrize("form", ["int16", "int32", "float32"])
def test_bci2000_gains_offsets_names_and_states(tmp_path, monkeypatch, form):
    monkeypatch.setattr(bci2000_module, "BYTES_PER_READ", 100)
    recording = read(tmp_path / "a.dat", bci2000(form, gains="0.5 2mV"))
    expected = (EEG[:, :2].round() - [10, -3]) * [0.5, 2000]
    np.testing.assert_array_equal(recording.read(7, 200).data, expected[7:])
    assert (recording.info.labels, recording.info.rate) == (("C3", "Ear left"), 160)
    assert recording.markers == (Marker(0.5, "TargetCode 300"), Marker(0.75, "TargetCode 0"))


def test_bci2000_cut_short_and_without_names(tmp_path, caplog):
    recording = read(tmp_path / "a.dat", bci2000(names="0")[:-3])
    assert (recording.samples, recording.info.labels) == (199, ("", ""))
    assert recording.info.is_eeg == (True, True)
    assert "incomplete" in caplog.text


@pytest.mark.parametrize("trials", [1, 4])
@pytest.mark.parametrize("in_struct", [False, True])
@pytest.mark.parametrize("embedded", [False, True])
def test_eeglab(tmp_path, trials, in_struct, embedded):
    values = EEG[:, :2].astype("<f4")
    values.tofile(tmp_path / "a.fdt")
    data = values.T.reshape(2, -1, trials, order="F").squeeze() if embedded else "a.fdt"
    fields = {
        "data": data, "nbchan": 2, "pnts": 200 // trials, "trials": trials, "srate": 100.0,
        "xmin": 0.0, "chanlocs": np.array([("C3",), ("C4",)], [("labels", "O")]),
        "event": np.array([(7.0, 11.0), (8.0, 61.0)], [("type", "O"), ("latency", "O")]),
    }  # fmt: skip
    savemat(tmp_path / "a.set", {"EEG": fields} if in_struct else fields, appendmat=False)

    recording = read_recording(tmp_path / "a.set")

    samples = recording.read(0, recording.samples)
    np.testing.assert_allclose(samples.data, values, rtol=1e-6)
    assert recording.info.labels == ("C3", "C4")
    assert [marker.name for marker in recording.markers] == ["7", "8"]
    assert [marker.time for marker in recording.markers] == pytest.approx(samples.stamps[[10, 60]])
    assert np.sum(np.diff(samples.stamps) > recording.info.max_step) == trials - 1


def test_eeglab_in_hdf5_without_names(tmp_path):
    path = tmp_path / "a.set"
    fields = {"data": EEG[:, :2], "nbchan": 2, "pnts": 200, "trials": 1, "srate": 100, "xmin": 0}
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in fields.items():
            file[f"EEG/{name}"] = np.atleast_2d(value).astype(float)
            file[f"EEG/{name}"].attrs["MATLAB_class"] = np.bytes_("double")
        for name in ("chanlocs", "event"):
            file[f"EEG/{name}"] = np.zeros(2, np.uint64)
            file[f"EEG/{name}"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording = read_recording(path)
    np.testing.assert_allclose(recording.read(0, 200).data, EEG[:, :2], rtol=1e-6)
    assert recording.info.labels == ("", "")


def test_a_trigger_channel_in_xdf(tmp_path):
    codes = np.array([[0], [5], [5], [0], [2]], np.int32) + 2**20
    label = "<channel><label>Trig1</label></channel>"
    path = write_xdf(tmp_path / "a.xdf", stream("amp", np.arange(5.0), codes, channels=label))
    assert read_recording(path).markers == (Marker(1.0, "5"), Marker(4.0, "2"))


def test_limits(tmp_path, monkeypatch):
    wide = stream("amp", [0.0], np.zeros((1, 3000), np.int16))
    with pytest.raises(InputError, match="3,000 channels"):
        read_recording(write_xdf(tmp_path / "a.xdf", wide))
    content = gdf(1.25, b"uV")
    with pytest.raises(InputError, match="4,294,967,295 channels"):
        read(tmp_path / "a.gdf", content[:252] + b"\xff" * 4 + content[256:])
    monkeypatch.setitem(READERS, ".gdf", READERS[".gdf"]._replace(most_bytes=500))
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "a.gdf", content)
