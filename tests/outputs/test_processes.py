"""Real output processes, and what goes wrong with them."""

import os
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from rtbci.errors import InputError
from rtbci.live.checks.devices import check_devices, open_devices
from rtbci.lsl import now
from rtbci.rig import Rig
from tests.outputs.receivers import UdpDevice
from tests.protocol.ruled import FIELDS, ruled_protocol
from tests.stored.test_released import register
from tests.support import free_port, wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "rtbci-example"


def rig_and_protocol(**outputs):
    rig = Rig(format=1, name="lab", inputs={"eeg": {"source": "lsl"}}, outputs=outputs)
    return rig, ruled_protocol(outputs=dict.fromkeys(outputs, FIELDS["outputs"]["glove"]))


def output_processes():
    living = (each for each in psutil.Process().children() if each.status() != "zombie")
    ours = (each for each in living if "rtbci.outputs.process" in each.cmdline())
    return sorted(ours, key=psutil.Process.create_time)


def keep_ordering(devices, activations, until, notes):
    def order():
        devices.order(activations, [1.0] * len(activations), now())
        notes.extend(note.text for note in devices.poll())
        return until()

    wait_for(order)


def test_a_process_that_dies_or_freezes_is_replaced_and_holds_up_no_other():
    with UdpDevice() as glove, UdpDevice() as other:
        lasting = {"stop_every": "0 s", "longest": "5 min"}
        rig, protocol = rig_and_protocol(glove=glove.fields | lasting, other=other.fields | lasting)
        notes, sent = [], []
        with closing(open_devices(protocol, rig, {})) as devices:
            devices.record_with(sent.append)
            first, second = output_processes()
            keep_ordering(devices, [1, 1], lambda: glove.is_on and other.is_on, notes)

            first.suspend()
            keep_ordering(devices, [1, 0], lambda: not other.is_on, notes)
            keep_ordering(devices, [1, 0], lambda: "is back" in "".join(notes), notes)
            assert "'glove': The output process has frozen" in "".join(notes)
            assert glove.since().count(b"OPEN") == 1 and not glove.is_on

            keep_ordering(devices, [2, 0], lambda: glove.is_on, notes)
            (replacement,) = set(output_processes()) - {second}
            replacement.kill()
            keep_ordering(devices, [2, 0], lambda: not glove.is_on, notes)
            assert "'glove': The output process" in notes[-1] and "frozen" not in notes[-1]
    assert [each.output for each in sent if each.cause == "crash"] == ["glove", "glove"]
    assert output_processes() == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal that can be handled")
def test_two_outputs_share_a_link_and_sigterm_stops_both():
    with UdpDevice() as device:
        right = device.fields | {"start": "OPEN R", "stop": "STOP R"}
        rig, protocol = rig_and_protocol(left=device.fields, right=right)
        sent = []
        with closing(open_devices(protocol, rig, {})) as devices:
            devices.record_with(sent.append)
            keep_ordering(devices, [1, 1], lambda: {b"OPEN", b"OPEN R"} <= {*device.since()}, [])
            (process,) = output_processes()
            process.terminate()
            keep_ordering(devices, [1, 1], lambda: any(m.cause == "close" for m in sent), [])
    assert {each.output for each in sent if each.cause == "close"} == {"left", "right"}


@pytest.mark.parametrize("is_blinded", [False, True])
def test_a_plug_ins_limit_is_told_unless_blinded_and_a_lost_link_always(
    tmp_path, monkeypatch, is_blinded
):
    register(EXAMPLE, tmp_path / "site")
    for folder in (tmp_path / "site", EXAMPLE):
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    (pin := tmp_path / "pin").touch()
    fields = {"to": "example_file", "path": pin, "start": "1", "stop": "0", "total": "100 ms"}
    rig, protocol = rig_and_protocol(glove=fields)
    notes = []
    with closing(open_devices(protocol, rig, {}, is_blinded)) as devices:
        keep_ordering(devices, [1], lambda: b"10" in pin.read_bytes(), notes)
        pin.unlink()
        keep_ordering(devices, [2], lambda: "lost its link" in "".join(notes), notes)
    assert len(notes) == (1 if is_blinded else 2)
    assert ("the rig's `total`" in notes[0]) != is_blinded


def test_check_starts_a_device_only_with_consent():
    with UdpDevice() as device:
        rig, protocol = rig_and_protocol(glove=device.fields)
        (finding,) = check_devices(protocol, rig, lambda question: False)
        assert finding.level == "ok" and set(device.since()) == {b"STOP"}
        (finding,) = check_devices(protocol, rig, lambda question: "'glove'" in question)
        assert finding.level == "ok" and "was told to be on" in finding.text
        assert device.since().count(b"OPEN") == 1 and not device.is_on
    (finding,) = check_devices(protocol, rig, lambda question: pytest.fail("it has gone"))
    assert finding.level == "failure" and "lost its link" in finding.text


def test_a_device_that_is_not_there_is_refused():
    fields = {"to": "tcp", "address": free_port(), "start": "A", "stop": "X"}
    rig, protocol = rig_and_protocol(glove=fields)
    with pytest.raises(InputError, match="rig 'lab', output 'glove': cannot connect"):
        open_devices(protocol, rig, {})
