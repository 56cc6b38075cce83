import math
import os
import random
import socket
import struct
import time
from contextlib import ExitStack

import numpy as np
import pytest

import rtbci
from rtbci.errors import InputError
from rtbci.messages import Note, Volume
from rtbci.rig import Rig
from rtbci.signals.base import Block, Context, PlacedVolume
from rtbci.signals.inputs import RoiInput
from rtbci.signals.kinds.roi_value import RoiValueSettings
from rtbci.sources.base import SourceContext
from rtbci.sources.fmri import opennft
from rtbci.sources.fmri import tbv as tbv_wire
from rtbci.sources.fmri.murfi import read_answers
from rtbci.sources.fmri.opennft import OpenNftSettings, read_datagram
from rtbci.sources.fmri.pyneal import pause_before_asking, read_results
from rtbci.sources.reconnecting import LinkError
from tests import support
from tests.sources.fmri_servers import MurfiServer, PynealServer, TbvServer, tbv_frame
from tests.support import wait_for

SERVERS = [TbvServer, PynealServer, MurfiServer]
STAMP = bytes.fromhex("e2a7ca4e")
OPENNFT = {"source": "opennft", "listen": "127.0.0.1:0"}


class Reader:
    def __init__(self, stack, source, channels=("left", "right"), tr="200 ms"):
        rig = Rig.model_validate({"format": 1, "name": "test", "inputs": {"bold": source}})
        roi = RoiInput.model_validate({"kind": "roi", "channels": channels, "tr": tr})
        self.source = rig.inputs["bold"].open_roi(SourceContext("the rig", "", stack), roi)
        self.notes, self.readings = "", []

    def poll(self):
        for item in self.source.poll():
            if isinstance(item, Note):
                self.notes += item.text
            else:
                self.readings.append((item.number, item.values))
        return self

    def volumes(self, count):
        wait_for(lambda: len(self.poll().readings) >= count, 20)
        return self.readings

    def hears(self, words):
        wait_for(lambda: words in self.poll().notes, 20)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def let_it_ask(server):
    enough = server.asked + 4
    wait_for(lambda: server.asked > enough)


@pytest.mark.parametrize("kind", [*SERVERS, lambda: TbvServer(greets=False)])
def test_each_volume_comes_once_through_rubbish_and_a_new_run(stack, kind):
    server = stack.enter_context(kind())
    reader = Reader(stack, server.source)
    run = [(number, (800.5 + number, -2.0)) for number in range(4)]
    for volume in run[:3]:
        server.add(*volume)
    assert reader.volumes(3) == run[:3]

    server.rubbish = b"\xff\xfe rubbish\n"
    reader.hears(" sent ")
    server.rubbish = None
    server.add(*run[3])
    assert reader.volumes(4) == run

    server.volumes = {}
    server.add(0, (5.0, 6.0))
    reader.hears("new run")
    reader.volumes(5)
    let_it_ask(server)
    assert reader.poll().readings == [*run, (0, (5.0, 6.0))]
    assert not server.faults


@pytest.mark.parametrize("kind", SERVERS)
def test_a_program_may_start_late_and_go_silent(stack, kind):
    server = kind()
    server._listener.close()
    port = server._listener = stack.enter_context(socket.socket())
    port.bind(("127.0.0.1", 0))  # ours, but refusing until it listens
    port.settimeout(0.05)
    address = f"127.0.0.1:{port.getsockname()[1]}"
    reader = Reader(stack, server.source | {"address": address}, tr="50 ms")
    reader.hears("cannot be reached")
    server.add(0, (1.0, 2.0))
    port.listen()
    stack.enter_context(server)
    stack.callback(reader.source.close)
    assert reader.volumes(1) == [(0, (1.0, 2.0))]
    reader.hears("gives no volumes")


@pytest.mark.parametrize("kind", [PynealServer, MurfiServer])
def test_a_skipped_volume_and_a_nan_hold_nothing_up(stack, kind):
    server = stack.enter_context(kind())
    server.volumes = {0: (1.0, math.nan), 3: (3.0, 4.0)}
    readings = Reader(stack, server.source).volumes(2)
    np.testing.assert_equal(readings, list(server.volumes.items()))


def test_pyneal_goes_on_past_a_missing_key(stack):
    server = stack.enter_context(PynealServer())
    server.volumes = {0: (1.0,), 1: (2.0, 3.0)}
    reader = Reader(stack, server.source)
    np.testing.assert_equal(reader.volumes(2), [(0, (1.0, math.nan)), (1, (2.0, 3.0))])
    assert "no result 'b'. It has 'a'" in reader.notes


def test_opennft_marks_a_lost_value_and_the_wrong_dialect(stack):
    reader = Reader(stack, OPENNFT, ["level"], tr="1 s")
    sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    sender.sendto(struct.pack(">f", 42.5), reader.source.address)
    reader.hears("as pyOpenNFT does")
    for value, pause in ((1.0, 1.6), (2.0, 0)):
        for datagram in (STAMP, struct.pack("<f", value)):
            sender.sendto(datagram, reader.source.address)
        wait_for(lambda value=value: (None, (value,)) in reader.poll().readings)
        time.sleep(pause)
    assert reader.readings[:2] == [(None, (1.0,)), (None, ())]


def test_tbv_waits_for_the_step_and_never_asks_for_a_lost_roi(stack):
    server = stack.enter_context(TbvServer())
    server.is_busy = True
    reader = Reader(stack, server.source)
    let_it_ask(server)
    assert not reader.poll().readings
    server.roi_count = 1
    server.add(0, (1.0, 2.0))
    np.testing.assert_equal(reader.volumes(1), [(0, (math.nan, 2.0))])
    assert "has no ROI 1" in reader.notes and not server.faults


def test_tbv_frames_are_the_protocols():
    name = "tGetMeanOfROIAtTimePoint"
    content = b"\0\0\0\x19" + name.encode() + bytes.fromhex("00 00000001 00000004")
    assert tbv_wire.frame(name, 1, 4) == bytes.fromhex("0000000000000025") + content
    reply = tbv_wire.split_frame(content + bytes.fromhex("444b2000"))
    assert tbv_wire.read_result(reply, name, (1, 4), "f") == 812.5
    with pytest.raises(LinkError, match="does not answer"):
        tbv_wire.read_result(reply, name, (1, 5), "f")
    with pytest.raises(LinkError, match="refuses"):
        tbv_wire.read_result(("Wrong request!", b""), name, (1, 4), "f")


def test_murfi_waits_for_the_second_roi_only_until_the_next_volume(stack):
    server = stack.enter_context(MurfiServer())
    server.add(0, (1.0,))
    reader = Reader(stack, server.source)
    let_it_ask(server)
    assert not reader.poll().readings
    server.add(1, (2.0, 3.0))
    np.testing.assert_equal(reader.volumes(2), [(0, (1.0, math.nan)), (1, (2.0, 3.0))])
    assert "for 'b'" in reader.notes


@pytest.mark.parametrize(("dialect", "code"), [("opennft", "<f"), ("pyopennft", ">f")])
def test_opennft_values_come_once(stack, dialect, code):
    source = OPENNFT | {"dialect": dialect, "conditions": ["NFBA"]}
    reader = Reader(stack, source, ["level"], tr="60 s")
    like_control = struct.unpack(code, b"#\0\0B")[0]
    first, second, third = (struct.pack(code, value) for value in (42.5, like_control, -3))
    datagrams = [first, first, b"\xff\xfe", second, third]
    if dialect == "opennft":  # with a stamp lost and one swapped
        datagrams = [STAMP, b"NFBA", STAMP, b"REST", b"BAS", *datagrams, STAMP, b"#"]
    sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    for datagram in datagrams:
        sender.sendto(datagram, reader.source.address)
    assert reader.volumes(3) == [(None, (value,)) for value in (42.5, like_control, -3)]
    assert "sent a datagram" in reader.notes


def test_what_does_not_fit_is_explained(stack):
    with pytest.raises(InputError, match="the rig: OpenNFT sends one value"):
        Reader(stack, OPENNFT)
    with pytest.raises(InputError, match="the rig: `rois` has no 'right'"):
        Reader(stack, {"source": "tbv", "address": "127.0.0.1:0", "rois": {"left": 0}})
    taken = Reader(stack, OPENNFT, ["level"]).source.address
    with pytest.raises(InputError, match="cannot listen"):
        Reader(stack, OPENNFT | {"listen": str(taken)}, ["level"])
    with pytest.raises(LinkError, match="could not parse"):
        read_answers(b'<info><data name="error" type="could not parse request XML" /></info>')


PARSERS = {
    "tbv": (
        lambda content: tbv_wire.read_result(tbv_wire.split_frame(content), "t", (1,), "f"),
        tbv_frame(b"t", struct.pack(">if", 1, 2))[8:],
    ),
    "pyneal": (read_results, b'{"a": 1423.5, "foundResults": true}'),
    "murfi": (
        read_answers,
        b'<?xml version="1.0" ?><info><data roi="a" tr="12">0.7 </data></info>',
    ),
    "opennft": (lambda datagram: read_datagram(datagram, OpenNftSettings(**OPENNFT)), STAMP),
}


@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_message_is_read_or_refused(name):
    (parse, sound), rng, refused = PARSERS[name], random.Random(0), 0
    rounds = 2000 * int(os.environ.get("RTBCI_FUZZ", "1"))
    for _ in range(rounds):
        damaged = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(sound))
            pieces = [rng.randbytes(1), b"", b"9" * 400, b"[" * 2000, b"-", b"nan", b"\0"]
            damaged[at : at + rng.randint(0, 2)] = rng.choice(pieces)
        try:
            parse(bytes(damaged))
        except LinkError:
            refused += 1
    assert 0 < refused < rounds


def roi_value_fields(tr):
    return support.short_fields(
        inputs__bold={"kind": "roi", "channels": ["left", "right"], "tr": tr},
        signals__z={"kind": "roi_value", "roi": "right"},
        feedback__ball__y={"signal": "z", "target": 2},
        runs__0__repeat=1,
    )


def test_roi_value_holds_the_newest_value_until_it_is_stale():
    protocol = support.Protocol.model_validate(roi_value_fields("400 ms"))
    arrivals = [(0.4, 0, -1.5), (1.2, 2, 0.0)]
    volumes = [Volume(time, "bold", number, (7.0, z)) for time, number, z in arrivals]
    z = support.drive(protocol, support.noise(3), before=volumes)[0]["z"]
    assert list(dict.fromkeys(z[np.isfinite(z)])) == [-1.5, 0.0]
    assert np.isnan(z[[0, -1]]).all()
    assert (z == 0).sum() / protocol.update_rate == pytest.approx(2.5 * 0.4, abs=0.2)


def test_roi_value_ignores_a_late_volume_and_other_inputs():
    roi = RoiInput.model_validate({"kind": "roi", "channels": "z", "tr": "1 s"})
    context = Context("z", support.eeg_info(), 8, input_name="bold", roi=roi)
    signal = RoiValueSettings(kind="roi_value", roi="z").build(context)
    for name, number in (("bold", 2), ("bold", 1), ("other", 3)):
        placed = PlacedVolume(Volume(0, name, number, (-number,)), None, False)
        signal.advance(Block(0, np.zeros((1, 6)), [], None, [placed]))
        assert signal.read({}) == (-2,)


def test_a_live_run_on_murfis_values_verifies(stack, tmp_path, cli):
    server = stack.enter_context(MurfiServer())
    eeg = stack.enter_context(support.Sender(support.noise(20)))
    fields, inputs = roi_value_fields("500 ms"), {"bold": server.source}
    arguments = support.session_arguments(tmp_path, eeg.source, fields, inputs=inputs)
    process = stack.enter_context(support.started(*arguments))

    def scan():
        server.add(len(server.volumes), (1.0, -0.75))
        server.stop.wait(0.48)
        return process.poll() is not None

    wait_for(scan, 200)
    assert process.returncode == 0, process.stderr.read()
    status, verdict, _ = cli("verify", support.run_folder(tmp_path))
    assert status == 0 and "bit for bit" in verdict
    z = np.asarray(rtbci.read_run(support.run_folder(tmp_path)).signals["z"])
    assert set(z[np.isfinite(z)]) == {-0.75}


def opennft_values(stack, monkeypatch, datagrams):
    monkeypatch.setattr(opennft, "_REPEAT_VOLUMES", 0)
    reader = Reader(stack, OPENNFT, ["level"], tr="60 s")
    for datagram in datagrams:
        reader.source._take(STAMP)
        reader.source._take(datagram)
    return [value for _, (value,) in reader.poll().readings]


def test_opennft_feeds_back_no_condition_of_four_letters(stack, monkeypatch):
    rng = np.random.default_rng(0)
    names = [b"TASK", b"MOVE", b"NFBA", b"ROI1", b"RegB", b"Base", b"DOWN", "Fuß".encode()]
    names += [bytes(rng.integers(65, 91, 4).tolist()) for _ in range(40)]
    values = rng.uniform(-100, 100, 1000).astype("<f4")
    values[500] = np.frombuffer(b"abcB", "<f4")[0]  # 56.8, which could be a name
    datagrams = [each for n, v in enumerate(values) for each in (names[n % 48], v.tobytes())]
    assert opennft_values(stack, monkeypatch, datagrams) == values.tolist()
    assert opennft_values(stack, monkeypatch, datagrams[1::2]) == values.tolist()
    assert opennft_values(stack, monkeypatch, [b"BAS", b"TASK", b"MOVE", b"ROI1"]) == []


@pytest.mark.parametrize("tr", [1.0, 2.0, 3.0])
def test_pyneal_is_asked_often_only_when_a_volume_is_due(tr):
    asked = [0.0]
    while asked[-1] < 10 * tr:
        asked.append(asked[-1] + pause_before_asking(asked[-1], tr))
    asked = np.array(asked)
    assert np.sum(asked < tr) / tr < 12 and np.diff(asked).max() < 0.26
    assert np.diff(asked)[np.abs(asked[:-1] - tr) < 0.1].max() == pytest.approx(0.04)
