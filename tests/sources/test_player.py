import signal
import subprocess
import sys
import uuid
from contextlib import contextmanager

import mne
import numpy as np
import pylsl
import pytest
from mne_lsl.stream import StreamLSL

from rtbci.cli import main
from rtbci.files.readers import read_recording
from rtbci.simulator.player import chunks_with_markers
from tests.files.xdf_writer import stream, write_xdf

PATIENCE = 30
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")


@contextmanager
def player(path, *options):
    command = [sys.executable, "-m", "rtbci", "play", path, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().startswith(b"Streaming")
            yield
            if "--loop" in options:
                process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PATIENCE) == (b"", b"")
            assert process.returncode == 0
        finally:
            process.kill()


def connect(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE)[0])
    inlet.open_stream(PATIENCE)
    return inlet


def test_a_loop_is_exact_seamless_and_never_early(tmp_path):
    name, length = uuid.uuid4().hex, 101
    volts = np.random.default_rng(0).normal(0.02, 1e-5, (2, length))
    raw = mne.io.RawArray(volts, mne.create_info(["C3", "EOG"], 250, ["eeg", "eog"]))
    raw.set_annotations(mne.Annotations([0.2], [0], ["left"]))
    raw.save(tmp_path / "a_raw.fif", fmt="double")

    with player(tmp_path / "a_raw.fif", "--name", name, "--loop"):
        eeg, markers = connect(name), connect(f"{name}-markers")
        values, stamps = eeg.pull_chunk(PATIENCE, max_samples=3 * length, as_numpy=True)
        assert eeg.pull_chunk(PATIENCE, max_samples=100)[1][-1] <= pylsl.local_clock()
        names, times = markers.pull_chunk(PATIENCE, max_samples=2)
        peer = StreamLSL(1, name=name).connect(timeout=PATIENCE)
        assert (peer.ch_names, peer.get_channel_types()) == (["C3", "EOG"], ["eeg", "misc"])
        assert peer.get_channel_units()[0] == (mne.io.constants.FIFF.FIFF_UNIT_V, -6)
        peer.disconnect()

    first = np.flatnonzero(volts[0] * 1e6 == values[0, 0])[0]
    assert np.array_equal(values, volts.T[(first + np.arange(3 * length)) % length] * 1e6)
    np.testing.assert_allclose(stamps, stamps[0] + np.arange(3 * length) / 250, 0, 1e-8)
    assert names == [["left"], ["left"]]
    positions = (first + (np.array(times) - stamps[0]) * 250) % length
    np.testing.assert_allclose(positions, 50, atol=1e-3)


def test_a_file_plays_to_its_last_sample_in_its_own_numbers(tmp_path):
    name, counts = uuid.uuid4().hex, np.arange(400, dtype=np.int32)[:, None] + 2**30
    channels = "<channel><label>C3</label><unit>nV</unit></channel>"
    amplifier = stream("amp", np.arange(400) / 100, counts, channels=channels)
    with player(write_xdf(tmp_path / f"{name}.xdf", amplifier)):
        inlet = connect(name)
        info = inlet.info(PATIENCE)
        received = inlet.pull_sample(PATIENCE)[0]
        received += [s[0] for s in inlet.pull_chunk(PATIENCE, counts[-1, 0] - received[0])[0]]
        del inlet
    assert (info.type(), info.get_channel_units()) == ("EEG", ["nanovolts"])
    assert info.source_id()
    assert received == list(range(received[0], counts[-1, 0] + 1))


@pytest.mark.parametrize("size", [1, 3, 10, 50])
def test_markers_keep_their_place_among_the_samples(tmp_path, size):
    stamps = 50 + np.arange(20) / 100 + np.repeat([0, 7], 10)
    cues = stream("cues", [1, 50.025, 57.15, 99], ["before", "early", "late", "after"], "Markers")
    path = write_xdf(tmp_path / "a.xdf", stream("amp", stamps, np.zeros((20, 1))), cues)
    chunks = chunks_with_markers(read_recording(path), size)
    placed = {name: position for _, markers in chunks for position, name in markers}
    assert placed == pytest.approx({"before": 0, "early": 2.5, "late": 15, "after": 19})


def test_a_missing_file_is_one_message(tmp_path, capsys):
    assert main(["play", str(tmp_path / "gone.edf")]) == 2
    assert "gone.edf: No such file" in capsys.readouterr().err
