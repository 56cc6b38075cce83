"""Small protocols, made-up EEG, and ways to drive rtbci with them."""

import copy
import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import mne
import numpy as np
import pylsl
from ruamel.yaml import YAML

from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.messages import EegInfo, End, Job, JobDone, Samples, Start, Tick
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.results.overview import describe_columns

LABELS = ("FC1", "CP1", "FC2", "CP2", "C3", "C4")
MARKERS = "T0=rest,T1=left,T2=right"
MOTOR = [f"{row}{column}" for row in ("FC", "C", "CP") for column in (5, 3, 1, 2, 4, 6)]

_MU = {"kind": "band_power", "band": "8-12 Hz", "window": "500 ms"}
_SHORT = {
    "format": 1,
    "name": "short",
    "inputs": {"eeg": {"kind": "eeg"}},
    "signals": {
        "mu_left": {"derivation": "FC1 - CP1", **_MU},
        "mu_right": {"derivation": "FC2 - CP2", **_MU},
        "eeg_lat": {"kind": "erd_laterality", "left": "mu_left", "right": "mu_right"},
        "skill": {
            "kind": "skill",
            "classes": {"phases": ["left", "right"], "from": "0 s", "to": "500 ms"},
            "rest": {"phases": ["left", "right"], "from": "-500 ms", "to": "0 s"},
        },
    },
    "feedback": {"ball": {"kind": "ball", "y": {"signal": "eeg_lat", "target": 0.5}}},
    "trials": {
        "imagine": {
            "vary": {"hand": ["left", "right"]},
            "phases": [
                {"name": "rest", "duration": "750 ms", "show": ["cross"]},
                {"name": "$hand", "duration": "750 ms", "show": [{"text": "$hand"}, "feedback"]},
            ],
        }
    },
    "runs": [{"name": "only", "trial": "imagine", "repeat": 3, "feedback": "ball"}],
}


def short_fields(**changes):
    """A nine-second protocol as plain data. `runs__0__repeat=2` changes one value."""
    return changed_fields(_SHORT, changes)


def changed_fields(fields, changes):
    fields = copy.deepcopy(fields)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("__"))
        target = fields
        for key in parents:
            target = target[key]
        target[last] = value
    return fields


def short_protocol(**changes):
    return Protocol.model_validate(short_fields(**changes))


def console_columns():
    """What the console is told of three columns: a laterality, classDis and its chance level."""
    columns = describe_columns(short_protocol())
    names = ("eeg_lat", "skill.class_dis_corrected", "skill.class_dis_corrected_chance")
    return {name: columns[name] for name in names}


def write_yaml(path, fields):
    with path.open("w", encoding="utf-8") as file:  # given a path, it takes Windows' code page
        YAML().dump(fields, file)
    return path


def eeg_info(rate=250.0, labels=LABELS, dtype="float64", scale=1.0):
    return EegInfo("test", labels, rate, dtype, (scale,) * len(labels), (True,) * len(labels))


def noise(seconds, rate=250.0, channels=6, seed=0):
    """Microvolts of white noise under a 10 Hz rhythm whose phase differs between channels."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * rate))[:, None] / rate
    rhythm = 10 * np.sin(2 * np.pi * 10 * times + np.arange(channels))
    return rhythm + rng.normal(0, 5, (len(times), channels))


def save_fif(path, data, rate=250.0, labels=LABELS, markers=()):
    raw = mne.io.RawArray(data.T * 1e-6, mne.create_info(list(labels), rate, "eeg"), verbose=False)
    if markers:
        onsets, names = zip(*markers, strict=True)
        raw.set_annotations(mne.Annotations(onsets, 0, names))
    raw.save(path, fmt="double", verbose="error")
    return path


def drive(protocol, data, info=None, stamps=None, cuts=(), before=(), phases=None, start=0.0):
    """Step an engine through one run. Return its columns by name, and its outcome."""
    info = info or eeg_info()
    stamps = np.arange(len(data)) / info.rate if stamps is None else stamps
    run = make_plan(protocol, "1", 0)[0]
    engine = Engine(protocol, run, info)
    if phases is None:
        phases = [phase for phase, _ in PhaseScheduler(run, start).due(np.inf)]
    chunks = map(Samples, np.split(stamps, cuts), np.split(data, cuts))
    ticks = []
    for message in (Start(start), *phases, *before, *chunks, End(stamps[-1])):
        for output in engine.step(message):
            if isinstance(output, Tick):
                ticks.append(output)
            elif isinstance(output, Job):
                list(engine.step(JobDone(output.signal, output.number, output.work())))
    values = np.array([tick.values for tick in ticks]).T
    columns = dict(zip(protocol.columns(), values, strict=True))
    columns["phase"] = np.array([tick.phase for tick in ticks])
    return columns, engine.result()


def unique_name():
    return f"test-{uuid.uuid4().hex[:8]}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def started(*arguments, stdin=subprocess.DEVNULL, **environment):
    """Run an rtbci command beside the test, and end it afterwards if it has not ended."""
    process = subprocess.Popen(
        [sys.executable, "-m", "rtbci", *map(str, arguments)],
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def session_arguments(folder, source, fields=None, display="none", **rig):
    """Write a protocol and a rig into `folder`, and return the arguments of `rtbci run`."""
    protocol = write_yaml(folder / "protocol.yaml", fields or short_fields())
    inputs = {"eeg": source} | rig.pop("inputs", {})
    rig = write_yaml(folder / "rig.yaml", {"format": 1, "name": "test", "inputs": inputs, **rig})
    options = ["--participant", "01", "--out", folder / "out", "--display", display]
    return ["run", protocol, "--rig", rig, *options, "--no-report", "--unattended"]


def run_folder(folder, name="01-only"):
    return folder / "out" / "sub-01" / "ses-01" / name


class Sender:
    """An amplifier on LSL, in a thread. `spoil(stamps, data)` may change or drop each chunk."""

    def __init__(self, data, rate=250.0, labels=LABELS, unit="microvolts", **options):
        self.name = options.get("name") or unique_name()
        self.source = {"source": "lsl", "name": self.name}
        self.spoil = options.get("spoil", lambda stamps, data: (stamps, data))
        self.data, self.rate = data, options.get("true_rate", rate)
        value_format = {"float64": "double64"}.get(data.dtype.name, data.dtype.name)
        source_id = options.get("source_id", self.name)
        self.info = pylsl.StreamInfo(
            self.name, "test", data.shape[1], rate, value_format, source_id
        )
        channels = self.info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            channel.append_child_value(options.get("element", "label"), label)
            channel.append_child_value("unit", unit)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self):
        self.start = pylsl.local_clock()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _send(self):
        outlet, sent, size = pylsl.StreamOutlet(self.info), 0, max(1, round(self.rate / 50))
        while not self._stop.wait(self.start + (sent + size - 1) / self.rate - pylsl.local_clock()):
            numbers = np.arange(sent, sent + size)
            sent += size
            data = self.data.take(numbers, axis=0, mode="wrap")
            if chunk := self.spoil(self.start + numbers / self.rate, data):
                outlet.push_chunk(np.ascontiguousarray(chunk[1]), chunk[0].tolist())
