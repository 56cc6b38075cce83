import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.sources import link
from rtbci.sources.eeg import threaded
from tests.sources.servers import GUID, Listener, RdaServer, rda_block, rda_message, rda_start
from tests.support import LABELS, free_port

DATA = np.arange(30, dtype="float32").reshape(5, 6)
GREETING = rda_start() + rda_block(0, DATA)


def test_the_specifications_example_is_read_when_cut_at_every_byte():
    start = "3b000000 01000000 02000000 0000000000006940" + " 000000000000e03f" * 2
    block = "52000000 04000000 07000000 02000000 01000000 00002041 0000a0c1 0000f041 00002042"
    marker = bytes.fromhex("1e000000 01000000 01000000 ffffffff") + b"Response\0R128\0"
    content = GUID + bytes.fromhex(start) + b"C3\0ECG\0" + rda_message(10000)
    content += GUID + bytes.fromhex(block) + marker

    class Dripping(RdaServer):
        def serve(self, client):
            for byte in rda_message(9, b"about") + content:
                client.sendall(bytes([byte]))
                self.stop.wait(0.001)

    with Dripping(b"") as server, Listener(server.source) as heard:
        heard.until(lambda: heard.markers)
    info = heard.source.info
    assert (info.labels, info.rate, info.is_eeg) == (("C3", "ECG"), 5000, (True, False))
    assert (heard.data * info.scales).tolist() == [[5, -10], [15, 20]]
    assert heard.markers == [("Response/R128", heard.stamps[1])]
    assert heard.source.measured_offset() is None


def test_16_bit_samples_stay_as_they_are_and_markers_find_their_samples():
    data, steps = DATA.astype("int16") * 1000, (0.1, 0.5, 1, 2, 10, 152.6)
    greeting = rda_start(resolutions=steps) + rda_block(9, data, [(0, "a", ""), (4, "b", "c")])
    greeting += rda_block(10, data[:0], [(0, "type:value")]) + rda_block(11, data[:2])
    with RdaServer(greeting) as server, Listener(server.source) as heard:
        heard.until_samples(7)
    assert (heard.source.info.scales, heard.source.info.dtype) == (steps, "int16")
    np.testing.assert_array_equal(heard.data, np.vstack([data, data[:2]]), strict=True)
    assert heard.markers == list(
        zip(["a", "b/c", "type:value"], heard.stamps[[0, 4, 5]], strict=True)
    )


@pytest.mark.parametrize(
    ("numbers", "step"),
    [((5, 70, 71), 1), ((0, 1, 3), 6), ((0, 2**24 - 1, 0), 1), ((0, 2**32 - 1, 1), 6)],
)
def test_lost_blocks_advance_the_count_and_a_wrap_does_not(numbers, step):
    greeting = rda_start() + b"".join(rda_block(number, DATA) for number in numbers)
    with RdaServer(greeting) as server, Listener(server.source) as heard:
        heard.until_samples(15)
    np.testing.assert_allclose(np.diff(heard.stamps) * 250, [1] * 9 + [step] + [1] * 4, atol=1e-4)
    assert len(heard.notes) == (step > 1)


@pytest.mark.parametrize("number", [0, 2**22])
def test_a_counter_that_goes_back_or_leaps_is_a_gap_of_the_time_that_passed(number):
    greeting = GREETING + rda_block(1, DATA) + rda_block(number, DATA)
    with RdaServer(greeting) as server, Listener(server.source) as heard:
        heard.until_samples(15)
    assert 0.05 < heard.stamps[10] - heard.stamps[9] < 60


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "not RDA"),
        (GUID + b"\xff" * 8, "impossible size"),
        (GUID + bytes(8), "impossible size"),
        (rda_block(1, np.zeros((5, 7), "float32")), "sizes disagree"),
        (rda_start(rate=1e9), "1e+09 Hz"),
        (rda_start(resolutions=[np.nan] * 6), "resolution"),
        (rda_block(1, DATA)[:50], "closed the connection"),
        (b"", "gone quiet"),
    ],
    ids=range(8),
)
def test_it_connects_again_after_a_fault(fault, words, monkeypatch):
    if "quiet" in words:
        monkeypatch.setattr(link, "PATIENCE_SECONDS", 0.5)
    with RdaServer(GREETING) as server, Listener(server.source) as heard:
        heard.until(lambda: server.greeted)
        server.send(fault)
        if "closed" in words:
            server.hang_up()
        heard.until_note(words)
        heard.until_samples(10)
    np.testing.assert_array_equal(heard.data[:10], np.vstack([DATA, DATA]))
    assert heard.stamps[5] - heard.stamps[4] > 0.05


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"labels": LABELS[::-1]}, "other channel names"),
        ({"rate": 500}, "500 Hz in place of 250 Hz"),
        ({"resolutions": [0.1] * 6}, "other units"),
    ],
)
def test_another_layout_is_left_out_until_the_first_is_back(change, words):
    other = rda_message(3) + rda_start(**change) + rda_block(0, -DATA) + rda_block(1, -DATA)
    with RdaServer(GREETING + other + GREETING) as server, Listener(server.source) as heard:
        heard.until_samples(10)
    np.testing.assert_array_equal(heard.data, np.vstack([DATA, DATA]))
    assert len(heard.notes) == 2 and "stopped" in heard.notes[0] and words in heard.notes[1]


def test_what_nobody_pulls_is_bounded(monkeypatch):
    monkeypatch.setattr(threaded, "MOST_WAITING_BYTES", 20_000)
    flood = b"".join(rda_block(number, DATA + number) for number in range(500))
    with RdaServer(rda_start() + flood) as server, Listener(server.source) as heard:
        sizes, newest = [], 0
        while newest < 499:
            if items := heard.source.pull(10**6, 0.2):
                sizes.append(len(items))
                newest = items[-1].data[0, 0]
    assert max(sizes) < 20


def test_an_absent_server_is_one_clear_message():
    absent = {"source": "rda", "address": f"127.0.0.1:{free_port()}", "wait": "500 ms"}
    with pytest.raises(InputError, match=r"rig 'test'.*127.0.0.1.*Enable Remote"), Listener(absent):
        pass
