import numpy as np
import pytest
import pyxdf

from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from rtbci.files.timestamps import longest_harmless_step
from rtbci.messages import Marker
from tests.files.xdf_writer import stream, write_xdf

STAMPS = 50 + np.arange(30) / 100
VALUES = np.arange(60, dtype=np.int16).reshape(30, 2)


def test_numbers_stamps_labels_and_markers(tmp_path):
    channels = (
        "<channel><label>C3</label><unit>mV</unit></channel>"
        "<channel><name>X</name><type>EOG</type></channel>"
    )
    path = write_xdf(
        tmp_path / "a.xdf",
        stream("rtbci-signals", STAMPS, VALUES + 1, kind="Signals"),
        stream("amp", STAMPS, VALUES, channels=channels),
        stream("cues", [50.25], ["left"], kind="Markers"),
        stream("codes", [50.125], np.array([[769]], np.int32), kind="Markers", rate=0),
        stream("rtbci-journal", [50.0], ["{}"], kind="Markers"),
        clock_offset=2.0,
    )
    recording = read_recording(path)
    (chunk,) = recording.chunks(100)
    np.testing.assert_array_equal(chunk.data, VALUES, strict=True)
    np.testing.assert_array_equal(chunk.stamps, STAMPS + 2)
    info = recording.info
    assert (info.labels, info.scales, info.is_eeg) == (("C3", "X"), (1000, 1), (True, False))
    assert recording.markers == (Marker(52.125, "769"), Marker(52.25, "left"))


def test_choosing_the_stream(tmp_path):
    own, amp = stream("rtbci-signals", STAMPS, VALUES, kind=""), stream("amp", STAMPS, VALUES)
    untyped = stream("board", STAMPS[:5], VALUES[:5], kind="")
    assert read_recording(write_xdf(tmp_path / "a.xdf", own, untyped)).samples == 5
    assert read_recording(write_xdf(tmp_path / "a.xdf", untyped, amp)).samples == 30

    path = write_xdf(tmp_path / "a.xdf", amp, stream("other", STAMPS[:7], VALUES[:7]))
    with pytest.raises(InputError, match=r"several streams.*'amp'.*'other'"):
        read_recording(path)
    assert read_recording(path, Hints(stream="other")).samples == 7
    with pytest.raises(InputError, match=r"no stream 'third'.*'amp'"):
        read_recording(path, Hints(stream="third"))
    with pytest.raises(InputError, match=r"no EEG stream.*'words'"):
        read_recording(write_xdf(tmp_path / "a.xdf", own, stream("words", [1.0], ["a"])))


def test_a_file_cut_at_any_byte_gives_its_whole_chunks(tmp_path, caplog, capfd):
    path = write_xdf(tmp_path / "a.xdf", stream("amp", STAMPS, VALUES))
    content, counts = path.read_bytes(), []
    for length in range(len(content)):
        path.write_bytes(content[:length])
        caplog.clear()
        try:
            (chunk,) = read_recording(path).chunks(100)
        except InputError:
            counts.append(0)
            continue
        counts.append(len(chunk.data))
        assert np.array_equal(chunk.data, VALUES[: counts[-1]])
        assert [("incomplete" in message) for message in caplog.messages] == [True]
    assert counts == sorted(counts)
    assert set(counts) == {0, 10, 20, 30}
    assert capfd.readouterr() == ("", "")


def test_a_clock_reset_leaves_one_gap(data):
    path = data / "formats/xdf/clock_resets.xdf"
    recording = read_recording(path)
    (chunk,) = recording.chunks(10**6)
    expected = pyxdf.load_xdf(path, dejitter_timestamps=False)[0][1]
    assert np.array_equal(chunk.stamps, expected["time_stamps"])
    assert np.sum(np.diff(chunk.stamps) > recording.info.max_step) == 1


@pytest.mark.parametrize("true_rate", [250, 243])
@pytest.mark.parametrize(("burst", "lost"), [(1, 0.15), (5, 0.15), (40, 0.5), (120, 1.0)])
def test_bursts_are_no_gaps_but_losses_are(burst, lost, true_rate):
    bursts = np.arange(6000) // burst
    delays = np.random.default_rng(0).uniform(0, 0.03, bursts[-1] + 1)
    stamps = bursts * burst / true_rate + delays[bursts]
    stamps[3000:] += lost
    assert np.flatnonzero(np.diff(stamps) > longest_harmless_step(stamps, 250)).tolist() == [2999]
