"""Recordings are read a block at a time, with the results of reading them whole."""

import struct
import tracemalloc

import mne
import numpy as np
import pytest
import pyxdf

from rtbci.errors import InputError
from rtbci.files import series
from rtbci.files.binary import xdf_samples
from rtbci.files.binary.xdf_loading import load_streams
from rtbci.files.overview import overview
from rtbci.files.readers import read_recording
from rtbci.files.timestamps import measure_rate
from rtbci.preflight.recorded import check_recording
from rtbci.recording import xdf
from tests.files.xdf_writer import chunk, stream, write_xdf

LABELS = ("C3", "C4", "Trigger", "Counter")
CHANNELS = "".join(f"<channel><label>{label}</label></channel>" for label in LABELS)


def made_up(count):
    """Return stamps at 1 kHz, and `LABELS` with a code every 2,000 samples."""
    numbers = np.arange(count)
    values = np.random.default_rng(0).normal(0, 10, (count, 4)).astype(np.float32)
    values[:, 2], values[:, 3] = 7 * (numbers % 2000 > 1950), numbers % 256
    return 100 + numbers / 1000, values


def findings_of(recording):
    return check_recording(
        recording, recording.info, recording.markers, rate_is_given=False, rig_states_unit=False
    )


def test_public_xdf_files_give_the_stamps_and_values_of_pyxdf(data, monkeypatch):
    monkeypatch.setattr(series, "BLOCK_LENGTH", 5000)
    paths = sorted((data / "formats/xdf").glob("*.xdf"))
    assert paths
    for path in paths:
        expected = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        for ours, theirs in zip(load_streams(path)[0], expected, strict=True):
            np.testing.assert_array_equal(ours["time_stamps"][:], theirs["time_stamps"])
            np.testing.assert_array_equal(ours["time_series"][:], theirs["time_series"])


def test_one_long_chunk_in_which_some_samples_have_no_stamp(tmp_path, monkeypatch):
    monkeypatch.setattr(xdf_samples, "_PIECE_BYTES", 100)
    stamps, values = made_up(200)
    header, samples = stream("amp", stamps, values, rate=1000)
    has_stamp = np.random.default_rng(1).random(200) < 0.4
    samples[1:] = [s if has else b"\0" + s[9:] for s, has in zip(samples, has_stamp, strict=True)][
        1:
    ]
    path = tmp_path / "a.xdf"
    whole = chunk(3, 1, bytes([1, 200]) + b"".join(samples))
    path.write_bytes(b"XDF:" + chunk(2, 1, header.encode()) + whole)
    (expected,) = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    recording = read_recording(path)
    for start, stop in [(0, 200), (0, 1), (199, 200), (3, 97), (50, 50)]:
        part = recording.read(start, stop)
        np.testing.assert_array_equal(part.stamps, expected["time_stamps"][start:stop])
        np.testing.assert_array_equal(part.data, values[start:stop], strict=True)

    path.write_bytes(b"XDF:")
    with pytest.raises(InputError, match="changed while it was read"):
        recording.read(0, 10)


def test_a_chunk_with_a_wrong_count_costs_only_its_own_samples(tmp_path, caplog):
    stamps, values = made_up(30)
    path = write_xdf(tmp_path / "a.xdf", stream("amp", stamps, values, rate=1000))
    second = b"\x08" + struct.pack("<d", stamps[10])
    path.write_bytes(path.read_bytes().replace(b"\x0a" + second, b"\x0b" + second))
    (read,) = read_recording(path).chunks(100)
    np.testing.assert_array_equal(read.data, np.delete(values, range(10, 20), axis=0))
    assert "incomplete" in caplog.text


@pytest.mark.parametrize("length", [999, 1000, 1001])
def test_blocks_change_no_result(tmp_path, monkeypatch, length):
    stamps, values = made_up(12_000)
    stamps[998:1003] = 1e6  # wild, across the end of a block
    stamps[5000:] += 3
    values[7000:, 3] = (values[7000:, 3] + 5) % 256
    path = write_xdf(tmp_path / "a.xdf", stream("amp", stamps, values, "EEG", 1000, CHANNELS))

    def results():
        recording = read_recording(path)
        assert measure_rate(recording.sender_stamps) == pytest.approx(1000)
        stamps = recording.read(0, recording.samples).stamps.tolist()
        return recording.info, recording.markers, findings_of(recording), stamps

    whole = results()
    assert len(whole[1]) == 6
    assert "Counter skips once" in str(whole[2])
    monkeypatch.setattr(series, "BLOCK_LENGTH", length)
    assert results() == whole


def write_long_xdf(path, stamps, values):
    header, _ = stream("amp", stamps[:1], values[:1], "EEG", 1000, CHANNELS)
    parts = [
        chunk(2, 1, header.encode()),
        xdf.clock_offset(1, 100, 2),
        xdf.numbers(1, stamps, values),
    ]
    path.write_bytes(b"XDF:" + b"".join(parts))


def write_long_fif(path, stamps, values):
    info = mne.create_info(list(LABELS), 1000, ["eeg", "eeg", "stim", "misc"])
    mne.io.RawArray(values.T * [[1e-6], [1e-6], [1], [1]], info, verbose="error").save(path)


@pytest.mark.parametrize(
    ("name", "write"), [("a.xdf", write_long_xdf), ("a_raw.fif", write_long_fif)]
)
def test_info_needs_no_more_memory_for_a_longer_file(tmp_path, monkeypatch, name, write):
    monkeypatch.setattr(series, "BLOCK_LENGTH", 2**14)
    monkeypatch.setattr(series, "_MOST_BYTES_IN_MEMORY", 2**14)
    monkeypatch.setattr("rtbci.files.recording.VALUES_PER_READ", 2**16)
    monkeypatch.setattr("rtbci.files.overview.VALUES_PER_READ", 2**16)
    peaks = []
    for number, count in enumerate([60_000, 60_000, 600_000]):  # the first also pays for imports
        write(path := tmp_path / f"{number}{name}", *made_up(count))
        tracemalloc.start()
        try:
            recording = read_recording(path)
            findings_of(recording)
            assert overview(recording).markers == {"7": count // 2000}
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
