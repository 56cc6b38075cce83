import numpy as np
import pylsl
import pytest

from rtbci.lsl import now
from rtbci.rig import load_rig
from tests.sources.servers import Listener
from tests.support import LABELS, Sender, unique_name

ONES = np.ones((50, 6), "float32")


def test_a_sender_that_returns_with_other_columns_is_left_out_until_they_are_right():
    name = unique_name()
    first = Sender(ONES, name=name).__enter__()
    with Listener(first.source) as heard:
        heard.until_samples(5)
        first.__exit__()
        with Sender(-ONES, labels=LABELS[::-1], name=name):
            heard.until_note("other channel names")
            # liblsl has by now moved the inlet to this sender.
            heard.until(lambda: heard.source._connection.is_stale)
            until = now() + 0.5
            heard.until(lambda: now() > until)
        with Sender(2 * ONES, name=name):
            heard.until(lambda: heard.data.max() == 2)
    assert heard.data.min() == 1


def test_markers_are_recorded_in_local_time_and_their_sender_may_restart():
    name = unique_name()

    def outlet():
        return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", unique_name()))

    markers = outlet()
    with Sender(ONES) as sender, Listener(sender.source | {"markers": name}) as heard:
        markers.push_sample(["links ←"], stamp := now() - 0.25)
        heard.until(lambda: heard.markers)
        markers = outlet()
        heard.until_note("' is back")
        markers.push_sample(["Unix time"], 1.7e9)
        heard.until(lambda: len(heard.markers) == 2)
    assert heard.markers[0] == ("links ←", pytest.approx(stamp, abs=0.05))
    assert stamp < heard.markers[1][1] < now()


def test_streams_writes_a_rig_that_loads_and_never_overwrites(tmp_path, cli):
    name, path = f'010: "{unique_name()}" #é\\n', tmp_path / "rig.yaml"
    with Sender(ONES, labels=(), unit="", name=name, source_id=unique_name()):
        status, listed, _ = cli("streams", "--name", name, "--write-rig", path)
        assert status == 0 and "6 channels, 250 Hz" in listed
        assert load_rig(path).inputs["eeg"].name == name
        assert "# labels:" in path.read_text() and "# unit:" in path.read_text()
        path.write_text("mine")
        status, _, error = cli("streams", "--name", name, "--write-rig", path)
        assert (status, path.read_text()) == (2, "mine") and "exists" in error
        status, _, error = cli("streams", "--name", name[1:])
        assert status == 2 and "Did you mean" in error
