"""How well each band-power method follows the true envelope of real EEG, against its delay."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt

from rtbci.arrays import Floats
from rtbci.channels import find_channels
from rtbci.core.engine import Engine
from rtbci.files.readers import read_recording
from rtbci.messages import Start, Tick
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
BAND = (8, 12)
DELAYS_MS = (0, 50, 100, 150, 200, 250, 500, 1000)
UPDATE_RATE = 32
EDGE_SECONDS = 3  # left out at both ends, where neither envelope has settled
LONGEST_LAG_SECONDS = 1.5


def method_at(method: str, delay_ms: int) -> dict[str, str]:
    """Return the settings that give a method this delay."""
    if method == "cfir":
        return {"method": method, "delay": f"{delay_ms} ms"}
    return {"method": method, "window": f"{2 * delay_ms} ms"}


def correlations(file: Path, methods: Sequence[dict[str, str]]) -> tuple[Floats, Floats]:
    """Return lags in ms, and methods × lags of correlation with the zero-phase envelope."""
    recording = read_recording(file)
    eeg, samples = recording.info, recording.read(0, recording.samples)
    common = {"kind": "band_power", "derivation": "FC1 - CP1", "band": f"{BAND[0]}-{BAND[1]} Hz"}
    protocol = Protocol.model_validate(
        {
            "format": 1,
            "name": "envelope",
            "update_rate": f"{UPDATE_RATE} Hz",
            "inputs": {"eeg": {"kind": "eeg"}},
            "signals": {f"power_{n}": common | method for n, method in enumerate(methods)},
            "trials": {"rest": {"phases": [{"name": "rest", "duration": "10 min"}]}},
            "runs": [{"name": "rest", "trial": "rest"}],
        }
    )
    engine = Engine(protocol, make_plan(protocol, "1", 0)[0], eeg)
    outputs = [*engine.step(Start(float(samples.stamps[0]))), *engine.step(samples)]
    edge = EDGE_SECONDS * UPDATE_RATE
    ticks = [output for output in outputs if isinstance(output, Tick)][edge:-edge]
    envelopes = np.sqrt([tick.values for tick in ticks]).T
    newest = np.array([math.ceil(tick.tick * eeg.rate / UPDATE_RATE) - 1 for tick in ticks])

    plus, minus = find_channels(("FC1", "CP1"), eeg.labels, eeg.name)
    bipolar = eeg.scales[plus] * samples.data[:, plus] - eeg.scales[minus] * samples.data[:, minus]
    band_pass = butter(4, BAND, "bandpass", fs=eeg.rate, output="sos")
    truth = np.abs(hilbert(sosfiltfilt(band_pass, bipolar)))
    lags = np.arange(round(LONGEST_LAG_SECONDS * eeg.rate))
    matrix = np.corrcoef(envelopes, truth[newest - lags[:, None]])
    return 1e3 * lags / eeg.rate, matrix[: len(methods), len(methods) :]


def main() -> None:
    files = sorted((DATA / "eegmmidb").glob("S*R04.edf"))
    if not files:
        raise SystemExit(f"No R04 runs in {DATA / 'eegmmidb'}. Set RTBCI_TEST_DATA.")
    cases = [(m, d) for m in ("cfir", "periodogram") for d in DELAYS_MS if d or m == "cfir"]
    results = [correlations(file, [method_at(*case) for case in cases]) for file in files]
    print(f"FC1 − CP1, {BAND[0]}-{BAND[1]} Hz, {len(files)} recordings")
    print("method       delay   r at that delay: mean (range)   median lag of the best r")
    for index, (method, delay_ms) in enumerate(cases):
        found = [np.interp(delay_ms, lags, r[index]) for lags, r in results]
        best = np.median([lags[r[index].argmax()] for lags, r in results])
        spread = f"{np.mean(found):.3f} ({min(found):.2f}-{max(found):.2f})"
        print(f"{method:11} {delay_ms:4} ms  {spread:31} {best:4.0f} ms")


if __name__ == "__main__":
    main()
