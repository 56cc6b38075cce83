"""A device in a live run: faults of the EEG on a virtual clock, and of a real session."""

import math
import signal
import sys

import numpy as np
import psutil
import pylsl
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.live.checks.devices import dose_so_far
from rtbci.outputs.kinds.network import UdpSettings
from rtbci.outputs.lease import Lease
from rtbci.recording.contents import read_contents
from rtbci.recording.device_files import message_delays, message_rows
from rtbci.recording.reader import JournalReader
from rtbci.recording.tables import parse_table
from tests.live import virtual_run
from tests.outputs.receivers import UdpDevice
from tests.support import (
    Sender,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    wait_for,
)

GLOVE = UdpSettings(to="udp", address="127.0.0.1:1", start="OPEN", stop="STOP")
FAULT = 2.0  # seconds into the run


def always_on(seconds):
    mu = {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz", "window": "250 ms"}
    return short_fields(
        signals={"mu": mu},
        feedback={},
        outputs={"glove": {"when": "mu > 0", "phases": ["task"]}},
        trials={"one": {"phases": [{"name": "task", "duration": f"{seconds} s"}]}},
        runs=[{"name": "only", "trial": "one", "repeat": 2}],
    )


class VirtualDevices:
    """Gives a run's orders to a real lease, which wakes at the times that it asks for."""

    def __init__(self):
        self._lease, self.switches = Lease(GLOVE, False, 0.0), []

    def begin_run(self):
        pass

    def order(self, activations, levels, made, arrival=None):
        while (time := self._lease.next_time) <= (now := pylsl.local_clock()):
            self._note(time, self._lease.advance(time))
        self._note(now, self._lease.order(now, activations[0], levels[0], made, arrival))

    def switch_off(self):
        self.order([0], [0.0], -math.inf)

    def _note(self, time, due):
        self.switches += [(time - virtual_run.START, d.kind) for d in due if d.cause != "repeat"]


def at_fault(action):
    return {"events": [(FAULT, action)]}


def spoil_eeg(seen):
    first = round((virtual_run.START + FAULT - virtual_run.BEGINS) * virtual_run.RATE)
    virtual_run.EEG[first : first + 400] = np.nan


def pause(seen):
    (scheduler,) = seen.recorder._machine.began.call_args.args
    scheduler.pause()


FAULTS = {
    "silence": at_fault(lambda seen: setattr(seen.source, "deaf_until", seen.source.time + 1.5)),
    "stall": at_fault(lambda seen: setattr(seen.source, "time", seen.source.time + 1.5)),
    "late": {"delay": lambda time: 0.7 * (FAULT < time < FAULT + 1)},
    "nan": at_fault(spoil_eeg),
    "pause": {"events": [(FAULT, pause), (FAULT + 3, lambda seen: seen.recorder.end_early("x"))]},
    "stop": at_fault(lambda seen: seen.recorder.end_early("stopped by the operator")),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_device_is_off_half_a_second_after_a_fault_until_that_is_over(
    fault, tmp_path, monkeypatch
):
    monkeypatch.setattr(virtual_run, "EEG", virtual_run.EEG.copy())
    devices, protocol = VirtualDevices(), rtbci.load_protocol(always_on(4))
    virtual_run.record(tmp_path, monkeypatch, protocol=protocol, devices=devices, **FAULTS[fault])
    times, kinds = zip(*devices.switches, strict=True)
    assert kinds == ("start", "stop") * (len(kinds) // 2)
    assert times[0] < FAULT - 0.5 and FAULT <= times[1] <= FAULT + 0.5
    if fault in ("pause", "stop"):
        assert len(times) == 2
    else:
        assert FAULT + 1.5 <= times[2] < 5


@pytest.mark.skipif(sys.platform == "win32", reason="the test sends SIGTERM")
def test_a_session_that_freezes_is_told_to_end_or_is_killed_leaves_the_device_off(tmp_path):
    with Sender(noise(20)) as sender, UdpDevice() as device:
        outputs = {"glove": device.fields | {"longest": "5 min", "stop_every": "0 s"}}
        arguments = session_arguments(tmp_path, sender.source, always_on(120), outputs=outputs)
        with started(*arguments) as process:
            wait_for(lambda: device.is_on)
            psutil.Process(process.pid).suspend()
            frozen = pylsl.local_clock()
            wait_for(lambda: not device.is_on and pylsl.local_clock() > frozen + 1)
            psutil.Process(process.pid).resume()
            wait_for(lambda: device.is_on)
            process.send_signal(signal.SIGTERM)
            out, _ = process.communicate()
        assert not device.is_on and "did not keep up" in out
        starts = [time for time, message in device.received if message == b"OPEN"]

        with started(*arguments, "--resume") as process:
            wait_for(lambda: device.is_on)
            process.kill()
            wait_for(lambda: device.since()[-3:] == [b"STOP"] * 3)

    folder = run_folder(tmp_path)
    columns, *rows = parse_table((folder / "devices.tsv").read_bytes())
    assert columns == ["time", "output", "message", "level", "cause", "delay_ms"]
    assert [row[2] for row in rows].count("start") == len(starts) >= 2
    assert rows[-1][2] == "stop" and "lapse" in {row[4] for row in rows}
    assert rtbci.read_run(folder).summary["timing"]["sample_to_device_ms"]["median"] > 0
    assert rtbci.verify(folder).passed
    assert dose_so_far({"glove": GLOVE}, folder.parent)["glove"] > 0.2

    contents, _ = read_contents(journal := JournalReader(folder))
    journal.header = replace(journal.header, is_blinded=True)
    assert message_rows(contents) == [] and len(message_delays(contents)) == 0
