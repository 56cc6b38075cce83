"""What a rig can say of a device, and the bytes that then arrive."""

import os
import select
import socket
import sys
from contextlib import closing

import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from rtbci.errors import InputError
from rtbci.live.checks.devices import limit_warnings, open_devices
from rtbci.rig import Rig, load_rig
from tests.outputs.receivers import UdpDevice
from tests.protocol.ruled import ruled_protocol
from tests.support import unique_name, wait_for

UDP = "to: udp, address: '127.0.0.1:1'"


@pytest.fixture
def rig(tmp_path):
    def load(fields, name="glove"):
        head = "format: 1\nname: lab\ninputs: {eeg: {source: lsl}}\n"
        path = tmp_path / "rig.yaml"
        path.write_text(f"{head}outputs:\n  {name}: {{{fields}}}\n", encoding="utf-8")
        loaded = load_rig(path)
        assert Rig.model_validate(loaded.model_dump(mode="json")) == loaded
        return loaded

    return load


@pytest.mark.parametrize(
    ("fields", "kind", "expected"),
    [
        ("start: 010", "start", b"010"),
        ("start: on, line_end: crlf", "start", b"on\r\n"),
        (r'start: "A\n"', "start", b"A\n"),
        (r"start: 'A\n %s {0} ö'", "start", "A\\n %s {0} ö".encode()),
        ("start: {hex: a0 00 FF}, line_end: lf", "start", b"\xa0\0\xff"),
        ("""level: '{"pwm": {level}}'""", "level", b'{"pwm": 0.250}'),
        ("level: 'L{level}', scale: [90, -90], decimals: 0", "level", b"L45"),
        ("level: {hex: 'B0{level}00'}, scale: [0, 200]", "level", b"\xb0\x32\0"),
    ],
)
def test_a_message_has_the_bytes_that_were_written(rig, fields, kind, expected):
    device = rig(f"{UDP}, stop: X, {fields}").outputs["glove"]
    assert device.message(kind, 0.25) == expected


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ("to: upd", "to: 'upd' is not known. Did you mean 'udp'?"),
        (f"{UDP}, start: A", "stop: this is required"),
        (f"{UDP}, stop: A", "start: a device needs `start`, `level` or both"),
        (f"{UDP}, start: A, stop: A", "stop: this is also `start`"),
        (f"{UDP}, start: {{hex: A}}, stop: X", "start: cannot make bytes of 'A'"),
        (f"{UDP}, level: {{level}}, stop: X", "level: a message is text"),
        (f"{UDP}, level: L, stop: X", "level: say where the number goes"),
        (f"{UDP}, start: A, stop: '{{level}}'", "stop: only `level` takes"),
        (f"{UDP}, level: {{hex: '{{level}}'}}, stop: X, scale: [0, 256]", "scale: a raw level"),
        (f"{UDP}, start: {'A' * 1001}, stop: X", "start: this has more than 1,000"),
        (f"{UDP}, start: A, stop: X, keep_alive_every: 1 ms", "keep_alive_every: this is too"),
        ("to: tcp, address: 0, start: A, stop: X", "address: no device listens on port 0"),
        ("to: osc, address: 1, start: open, stop: /x", "start: 'open' is no OSC message"),
        ("to: osc, address: 1, start: /a 9999999999, stop: /x", "start: 9999999999 does not fit"),
        ("to: lsl, name: a, start: {hex: 01}, stop: X", "start: an LSL stream carries text"),
    ],
)
def test_a_wrong_device_is_refused_with_its_line(rig, fields, complaint):
    with pytest.raises(InputError) as refusal:
        rig(fields)
    assert f"rig.yaml:5: outputs.glove.{complaint}" in str(refusal.value)


def test_a_rig_must_serve_each_output_of_the_protocol(rig):
    protocol, graded = ruled_protocol(), ruled_protocol(outputs__glove__level="erd")
    with pytest.raises(InputError, match="has no output 'glove', which protocol 'ruled' needs"):
        rig("to: none", "hand").devices_of(protocol)
    with pytest.raises(InputError, match="sets its level, but the rig has no message"):
        rig(f"{UDP}, start: A, stop: X").devices_of(graded)
    with pytest.raises(InputError, match="switches it, but the rig has no message"):
        rig(f"{UDP}, level: '{{level}}', stop: X").devices_of(protocol)
    slow = rig("to: serial, port: absent, baud: 1200, level: 'L{level}', stop: X")
    with pytest.raises(InputError, match="its line is too slow"):
        open_devices(graded, slow, {})
    for without in (rig("to: none"), load_rig("simulated")):
        assert without.devices_of(protocol) == {}
    assert load_rig("orthosis_udp").outputs["orthosis"].message("start") == b"OPEN"


def test_what_will_cut_an_activation_short_is_told_beforehand(rig):
    protocol, fields = ruled_protocol(), f"{UDP}, start: A, stop: X"
    assert limit_warnings(protocol, rig(fields), 0.02, {}) == []
    longest, total, gap = limit_warnings(
        protocol, rig(f"{fields}, longest: 100 ms"), 0.5, {"glove": 1800}
    )
    assert "can ask for 0.25 s" in longest and "on for its `total`" in total and "0.56 s" in gap


def test_osc_is_read_by_another_parser(rig):
    messages = """start: "/open 1 -0.5 left 'two words' '7'", stop: /off, level: '/x {level}'"""
    with UdpDevice() as receiver:
        device = rig(f"to: osc, address: '{receiver.fields['address']}', {messages}")
        with closing((osc := device.outputs["glove"]).connect()) as link:
            for kind in osc.kinds:
                link.send(osc.message(kind, 0.25))
        wait_for(lambda: len(receiver.received) == 3)
    assert [(each.address, each.params) for each in map(OscMessage, receiver.since())] == [
        ("/open", [1, -0.5, "left", "two words", "7"]),
        ("/off", []),
        ("/x", [0.25]),
    ]


def is_lost(link):
    try:
        link.check()
    except OSError:
        return True
    return False


def test_tcp_drops_answers_and_notices_the_end(rig):
    with socket.create_server(("127.0.0.1", 0)) as server:
        device = rig(f"to: tcp, address: {server.getsockname()[1]}, start: A, stop: X")
        with closing(device.outputs["glove"].connect()) as link:
            with server.accept()[0] as peer:
                peer.sendall(b"OK")
                link.send(b"A")
                assert peer.recv(9) == b"A" and not is_lost(link)
            wait_for(lambda: is_lost(link), 10)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_serial_sends_bytes_unchanged_and_notices_a_full_line_and_an_unplugging(rig):
    ours, theirs = os.openpty()
    device = rig(f"to: serial, port: {os.ttyname(theirs)}, start: A, stop: X").outputs["glove"]
    with closing(device.connect()) as link:
        link.send(sent := b"\0\n\r\x11\x13\xff")
        assert select.select([ours], [], [], 10)[0] and os.read(ours, 99) == sent
        assert not is_lost(link)
        with pytest.raises(OSError, match="timeout"):
            link.send(bytes(1_000_000))
        os.close(ours)
        assert is_lost(link)
    os.close(theirs)


def test_serial_names_the_extra_that_it_lacks(rig, monkeypatch):
    device = rig("to: serial, port: COM3, start: A, stop: X").outputs["glove"]
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match=r"rtbci\[serial\]"):
        device.connect()


def test_lsl_sends_each_message_as_a_text(rig):
    device = rig(f"to: lsl, name: {(name := unique_name())}, start: A, stop: X").outputs["glove"]
    with closing(device.connect()) as link:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
        inlet.open_stream(20)
        link.send(device.message("start"))
        assert inlet.pull_sample(20)[0] == ["A"]
