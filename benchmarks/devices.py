"""How soon a message leaves for a UDP device, and how soon its stop follows a fault.

Real sessions get 64 channels at 500 Hz over LSL, and the device is a socket of this script.
Run it from the repository's root: python -m benchmarks.devices [latency kill freeze nan silence]
"""

import argparse
import json
import os
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from rtbci.lsl import now, stay_on_this_computer
from rtbci.messages import DeviceMessage
from rtbci.recording.reader import JournalReader
from tests.outputs.receivers import UdpDevice
from tests.support import LABELS, Sender, noise, run_folder, session_arguments, started, wait_for

CHANNELS, RATE = 64, 500.0
FAULT_SECONDS = 1.2
LATENCY_TARGET_MS, STOP_TARGET_MS = 3.0, 500.0
PARTS = ("latency", "kill", "freeze", "nan", "silence")


class Amplifier(Sender):
    """Notes when each chunk is pushed, and spoils them during a fault."""

    def __init__(self) -> None:
        labels = [*LABELS, *(f"E{number}" for number in range(CHANNELS - len(LABELS)))]
        eeg = noise(20, RATE, CHANNELS).astype("float32")
        super().__init__(eeg, RATE, labels, spoil=self._spoil)
        self.fault, self.pushes = "", []

    def _spoil(self, stamps, data):
        if self.fault == "silence":
            return None
        self.pushes.append(now())
        return stamps, data * np.float32("nan") if self.fault == "nan" else data


def protocol(seconds: float, update_rate: float, **rule: str) -> dict:
    """The condition is met whenever there is EEG, so only a fault or `for` ends an activation."""
    mu = {"kind": "band_power", "derivation": "C3 - C4", "band": "8-12 Hz", "window": "500 ms"}
    return {
        "format": 1,
        "name": "device",
        "update_rate": f"{update_rate} Hz",
        "inputs": {"eeg": {"kind": "eeg"}},
        "signals": {"mu": mu},
        "outputs": {"glove": {"when": "mu > 0", "phases": ["task"], **rule}},
        "trials": {"one": {"phases": [{"name": "task", "duration": f"{seconds} s"}]}},
        "runs": [{"name": "only", "trial": "one", "repeat": 1}],
    }


@contextmanager
def session(amplifier: Amplifier, fields: dict) -> Iterator[tuple]:
    with tempfile.TemporaryDirectory() as name, UdpDevice() as device:
        # Without `stop_every`, a stop can only be the answer to the fault.
        outputs = {"glove": device.fields | {"longest": "10 min", "stop_every": "0 s"}}
        arguments = session_arguments(Path(name), amplifier.source, fields, outputs=outputs)
        with started(*arguments) as process:
            yield process, device, Path(name)


def measure_latency(amplifier: Amplifier, seconds: float, update_rate: float) -> dict:
    fields = protocol(seconds, update_rate, **{"for": "125 ms", "refractory": "125 ms"})
    with session(amplifier, fields) as (process, device, folder):
        _, error = process.communicate()
        assert process.returncode == 0, error
        records = JournalReader(run_folder(folder)).records()
        decided = [r for r in records if isinstance(r, DeviceMessage) and r.arrival]
    pushes, whole = np.array(amplifier.pushes), []
    for each in decided:
        word = b"OPEN" if each.kind == "start" else b"STOP"
        whole.append(device.time_of(word, each.arrival) - pushes[pushes < each.arrival][-1])
    leaving = spread([each.time - each.arrival for each in decided])
    return {
        "arrival_to_leaving_ms": leaving,
        "push_to_receiver_ms": spread(whole),
        "met": leaving["median"] <= LATENCY_TARGET_MS,
    }


def time_stop(fault: str, amplifier: Amplifier, process, device: UdpDevice) -> float:
    """Cause a fault while the device is on, and return the seconds until its stop came."""
    while True:
        wait_for(lambda: device.is_on)
        time.sleep(random.uniform(0.3, 0.6))  # anywhere between two ticks
        if device.is_on:
            break
    began = now()
    if fault == "kill":
        process.kill()
    elif fault == "freeze":
        psutil.Process(process.pid).suspend()
    amplifier.fault = fault
    time.sleep(FAULT_SECONDS)
    has_restarted = b"OPEN" in device.since(began + 0.1)
    stops = [at for at, message in device.received if message == b"STOP" and at >= began]
    amplifier.fault = ""
    if fault == "freeze":
        psutil.Process(process.pid).resume()
    return stops[0] - began if stops and not has_restarted else np.inf


def measure_stops(fault: str, amplifier: Amplifier, trials: int, update_rate: float) -> dict:
    delays: list[float] = []
    while len(delays) < trials:
        with session(amplifier, protocol(600, update_rate)) as (process, device, _):
            for _ in range(1 if fault == "kill" else trials):
                delays.append(time_stop(fault, amplifier, process, device))
    return {"fault_to_stop_ms": spread(delays), "met": 1e3 * max(delays) <= STOP_TARGET_MS}


def spread(seconds: list[float]) -> dict[str, float]:
    values = np.round(1e3 * np.percentile(seconds, [50, 99, 100], method="nearest"), 2).tolist()
    return {"n": len(seconds), **dict(zip(("median", "p99", "max"), values, strict=True))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--trials", type=int, default=20, help="of each fault")
    parser.add_argument("--seconds", type=float, default=20, help="of the run for the latency")
    parser.add_argument("--update-rate", type=float, default=16, metavar="HZ")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    stay_on_this_computer()
    is_met = True
    with Amplifier() as amplifier:
        for part in args.parts or PARTS:
            if part == "latency":
                result = measure_latency(amplifier, args.seconds, args.update_rate)
            else:
                result = measure_stops(part, amplifier, args.trials, args.update_rate)
            load = {"load": round(psutil.getloadavg()[0], 1), "cores": os.cpu_count()}
            print(json.dumps({part: result | load}), flush=True)
            is_met &= result["met"]
    return 0 if is_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
