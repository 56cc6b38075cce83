"""What the watch over the EEG inputs and the personal artefact limits cost, on public recordings.

python benchmarks/watch.py [false_alarms] [amplifiers] [limits] [speed]
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt

import rtbci
from rtbci.computation import LATEST, Computation
from rtbci.core.engine import Engine
from rtbci.errors import InputError
from rtbci.files.readers import read_recording
from rtbci.messages import EegInfo, End, Feedback, Samples, Start, Tick
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.recording.environment import one_blas_thread

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
MOTOR = [f"{row}{column}" for row in ("FC", "C", "CP") for column in (5, 3, 1, 2, 4, 6)]
POWER = {"kind": "band_power", "band": "8-12 Hz"}
BIPOLAR = POWER | {"derivation": "FC1 - CP1"}
LAPLACIAN = POWER | {"derivation": "C3 - 0.25 * FC3 - 0.25 * CP3 - 0.25 * C1 - 0.25 * C5"}
# Without phases it has no epochs, so its ticks are read from the summary.
MANY = {"kind": "skill", "classes": {"phases": ["left", "right"], "from": "0 s", "to": "2 s"}}
SIGNALS = {"bipolar": BIPOLAR, "Laplacian": LAPLACIAN, "18 channels": MANY | {"channels": MOTOR}}


def protocol_of(signal: dict[str, Any], **fields: Any) -> Protocol:
    phases = [{"name": name, "duration": "4 s"} for name in ("left", "right")]
    return rtbci.load_protocol(
        {
            "format": 1,
            "name": "watch",
            "inputs": {"eeg": {"kind": "eeg"}},
            "signals": {"signal": signal},
            "trials": {"trial": {"phases": phases}},
            "runs": [{"name": "run", "trial": "trial", "repeat": 1}],
            **fields,
        }
    )


def play(protocol: Protocol, eeg: EegInfo, data: Any) -> tuple[Any, dict[str, Any]]:
    """Return the first column at each tick, and the summary's `rejected`."""
    engine = Engine(protocol, make_plan(protocol, "1", 0)[0], eeg)
    stamps = np.arange(len(data)) / eeg.rate
    messages = (Start(0.0), Samples(stamps, data), End(float(stamps[-1])))
    outputs = (output for message in messages for output in engine.step(message))
    values = np.array([output.values[0] for output in outputs if isinstance(output, Tick)])
    return values, engine.result().signals["rejected"]


def recordings(*patterns: str) -> Iterator[tuple[str, EegInfo, Any]]:
    for path in sorted(path for pattern in patterns for path in DATA.glob(pattern)):
        try:
            recording = read_recording(path)
        except InputError:
            continue
        yield path.name, recording.info, recording.read(0, recording.samples).data


def false_alarms() -> None:
    protocols = {name: protocol_of(signal) for name, signal in SIGNALS.items()}
    shares: dict[str, list[float]] = {name: [] for name in protocols}
    for file, eeg, data in recordings(*(f"eegmmidb/*R{run:02d}.edf" for run in (4, 8, 12))):
        for name, protocol in protocols.items():
            rejected = play(protocol, eeg, data)[1]
            shares[name].append(rejected["share"])
        if found := {(each["cause"], *each["channels"]) for each in rejected["faults"]}:
            print(file, sorted(found), len(rejected["faults"]))
    for name, each in shares.items():
        print(f"{name}: {np.mean(each):.3%} of ticks in {len(each)} runs, at most {max(each):.3%}")


def amplifiers() -> None:
    """Every channel is read, so any fault counts."""
    protocol = protocol_of(MANY)
    for file, eeg, data in recordings("formats/*/*", "in-scanner/*30ch.vhdr", "field/wrong-unit*"):
        if any(eeg.is_eeg) and len(data) > 5 * eeg.rate and eeg.rate >= 100:
            rejected = play(protocol, eeg, data)[1]
            causes = {cause: round(share, 3) for cause, share in rejected["by_cause"].items()}
            names = sorted({name for each in rejected["faults"] for name in each["channels"]})
            print(f"{file}: {rejected['share']:.1%} {causes} {len(names)} {names[:4]}")


def tension(length: int, sources: int, rate: float, seed: int = 0) -> Any:
    """Return 10 µV RMS at 20-70 Hz."""
    white = np.random.default_rng(seed).normal(size=(length, sources))
    band = sosfilt(butter(4, (20, 70), "bandpass", fs=rate, output="sos"), white, axis=0)
    return 10 * band / band.std(axis=0)


def limits() -> None:
    """The limits of `smr` on the first minute of each R04, with tension after its 15 s of rest."""
    artefacts = rtbci.load_protocol("smr").model_dump(mode="json")["artefacts"]
    protocol = protocol_of(LAPLACIAN, artefacts=artefacts, update_rate="20 Hz")
    gentle = rtbci.load_protocol("mi_training").model_dump(mode="json")["artefacts"]
    withholding = protocol_of(SIGNALS["18 channels"], artefacts=gentle)
    rows: dict[str, list[float]] = {}
    for _, eeg, whole in recordings("eegmmidb/*R04.edf"):
        data, start = whole[: round(60 * eeg.rate)], round(15 * eeg.rate)
        for name, sources in (("no tension", 0), ("each channel its own", 64), ("all alike", 1)):
            tense = data * np.array(eeg.scales)
            if sources:
                tense[start:] += tension(len(data) - start, sources, eeg.rate)
            tense /= eeg.scales
            values = play(protocol, eeg, tense)[0][16 * 20 :]
            rows.setdefault(f"smr, {name}", []).append(np.isnan(values).mean())
            share = play(withholding, eeg, tense)[1]["feedback_withheld"]
            rows.setdefault(f"mi_training (of 60 s), {name}", []).append(share)
    for name, shares in rows.items():
        print(f"{name}: {np.mean(shares):.0%} neutral", np.round(100 * np.sort(shares)).astype(int))


def speed() -> None:
    """The thread's own time from a tick's last samples to its feedback, and for the whole tick."""
    shipped = rtbci.load_protocol("laterality")
    for channels, rate in ((64, 500), (256, 2000)):
        labels = (*MOTOR, *(f"E{number}" for number in range(channels - len(MOTOR))))
        eeg = EegInfo("noise", labels, rate, "float32", (1.0,) * channels, (True,) * channels)
        data = np.random.default_rng(0).normal(0, 20, (20 * rate, channels)).astype("float32")
        bare = shipped.model_copy(update={"artefacts": None})
        for name, protocol in (
            ("no watch", bare.computed_by(Computation.FIRST)),
            ("watch", bare.computed_by(LATEST)),
            ("watch and muscle_rise", shipped),
        ):
            engine = Engine(protocol, make_plan(protocol, "1", 0)[0], eeg)
            list(engine.step(Start(0.0)))
            first, times = 0, []
            while (last := first + engine.samples_missing) <= len(data):
                samples = Samples(np.arange(first, last) / rate, data[first:last])
                first, began = last, time.thread_time()
                for output in engine.step(samples):
                    if isinstance(output, Feedback):
                        to_feedback = time.thread_time() - began
                times.append((to_feedback, time.thread_time() - began))
            feedback, whole = 1e3 * np.median(times, axis=0)
            print(f"{channels} x {rate} Hz, {name}: {feedback:.2f} ms, whole tick {whole:.2f} ms")


if __name__ == "__main__":
    with one_blas_thread():
        for part in (false_alarms, amplifiers, limits, speed):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
