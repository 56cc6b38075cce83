import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.sources.eeg import fieldtrip as wire
from tests.sources.servers import FieldTripBuffer, Listener, paced
from tests.support import LABELS

DATA = np.arange(30, dtype="float32").reshape(5, 6)


@pytest.fixture
def buffer():
    with FieldTripBuffer(ring=20, event_ring=3) as buffer:
        buffer.put_header()
        yield buffer


def test_the_specifications_examples_are_read():
    content = "02000000 f4010000 01000000 00007a43 09000000 0e000000 01000000 06000000 433300433400"
    header = wire.read_header(bytes.fromhex(content), "")
    assert (header.info.labels, header.info.rate, header.info.dtype) == (
        ("C3", "C4"),
        250,
        "float32",
    )
    assert (header.samples, header.events) == (500, 1)
    event = "00000000 08000000 00000000 04000000 f9010000 00000000 00000000 0c000000"
    assert wire.read_events(bytes.fromhex(event) + b"StimulusS  2") == [(505, "Stimulus/S  2")]


@pytest.mark.parametrize(("sent", "kept"), [("i2", "int16"), ("f8", "float64"), ("u2", "int32")])
def test_new_samples_and_events_arrive_as_they_are(buffer, sent, kept):
    steps, data = (0.1, 0.5, 1, 2, 3, 4), (DATA * 2000).astype("u2").astype(sent)
    buffer.put_header(dtype=sent, resolutions=steps)
    buffer.put(data, [(1, "old", "news")])
    with Listener(buffer.source) as heard:
        buffer.put(data, [(5, "Stimulus", "S  2"), (9, "trigger", np.array([7.0, 0.5]))])
        heard.until(lambda: len(heard.markers) == 2)
    assert (heard.source.info.scales, heard.source.info.dtype) == (steps, kept)
    np.testing.assert_array_equal(heard.data, data.astype(kept), strict=True)
    assert heard.markers == [("Stimulus/S  2", heard.stamps[0]), ("trigger/7 0.5", heard.stamps[4])]


def test_a_header_without_chunks_names_no_channel(buffer):
    buffer.put_header(named=False)
    with Listener(buffer.source) as heard:
        assert (heard.source.info.labels, heard.source.info.scales) == (("",) * 6, (1,) * 6)


def test_an_overrun_advances_the_count_and_keeps_the_events_still_held(buffer):
    with Listener(buffer.source) as heard:
        buffer.put(DATA)
        heard.until_samples(5)
        buffer.put(np.zeros((30, 6), "float32"), [(n, "n", str(n)) for n in range(10)])
        heard.until_note("overwritten events")
        buffer.put(DATA)
        heard.until_samples(10)
    assert "overwritten samples" in heard.notes[0]
    assert (heard.stamps[5] - heard.stamps[4]) * 250 == pytest.approx(31)
    assert [name for name, _ in heard.markers] == ["n/7", "n/8", "n/9"]


@pytest.mark.parametrize("words", ["has restarted.", "no header", "buffer at"])
def test_it_goes_on_after_a_restart_a_flush_or_a_lost_connection(buffer, words):
    with Listener(buffer.source) as heard:
        buffer.put(DATA)
        heard.until_samples(5)
        if words == "no header":
            buffer.header = None
        else:
            buffer.put_header() if "restarted" in words else buffer.hang_up()
        heard.until_note(words)
        if buffer.header is None:
            buffer.put_header()
        with paced(lambda _, block: buffer.put(block), DATA + 100):
            heard.until_samples(10)
    np.testing.assert_array_equal(heard.data[:10], np.vstack([DATA, DATA + 100]))
    assert heard.stamps[5] - heard.stamps[4] > 0.05


def test_a_new_header_is_noticed_even_when_the_count_never_falls(buffer):
    with Listener(buffer.source) as heard:
        buffer.put(DATA)
        heard.until_samples(5)
        with buffer.changed:
            buffer.put_header(LABELS[::-1])
            buffer.put(np.vstack([-DATA, -DATA]))
        heard.until_note("other channel names")
        buffer.put_header()
        with paced(lambda _, block: buffer.put(block), DATA):
            heard.until_samples(10)
    assert heard.data.min() == 0


def test_a_buffer_that_stays_empty_is_one_clear_message(buffer):
    buffer.header = None
    refusal = pytest.raises(InputError, match=r"rig 'test'.*FieldTrip buffer.*Start the buffer")
    with refusal, Listener(buffer.source | {"wait": "500 ms"}):
        pass


def test_without_quick_acknowledgement_no_reply_needs_two_writes(monkeypatch):
    monkeypatch.setattr(wire, "QUICK_ACK", None)
    data = np.random.default_rng(0).normal(size=(100, 64)).astype("float32")
    with FieldTripBuffer(has_nagle=True) as buffer:
        buffer.put_header([f"E{number}" for number in range(64)], 1000)
        with Listener(buffer.source) as heard:
            buffer.put(data, [(99, "a", "b")])
            heard.until(lambda: len(heard.stamps) == 100 and heard.markers)
    np.testing.assert_array_equal(heard.data, data)
    assert heard.markers == [("a/b", pytest.approx(heard.stamps[99], abs=1e-9))]
    assert max(size for _, size in buffer.replies) <= 4096


def test_the_header_is_read_again_only_when_it_may_have_changed(buffer, monkeypatch):
    monkeypatch.setattr(wire, "now", lambda: 5.0)  # so that it is never due by age
    buffer.put(np.zeros((1000, 6), "float32"))
    with Listener(buffer.source) as heard:
        for number in range(1, 6):
            buffer.put(DATA, [(1000, "n", str(number))])
            heard.until(lambda number=number: len(heard.markers) == number)
        assert [command for command, _ in buffer.replies].count(wire.GET_HDR) == 1
        buffer.put_header(LABELS[::-1])
        buffer.put(-DATA)
        heard.until_note("other channel names")
    np.testing.assert_array_equal(heard.data, np.tile(DATA, (5, 1)))
