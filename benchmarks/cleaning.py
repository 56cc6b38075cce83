"""What the cleaning costs, and what it leaves of real EEG under added scanner artefacts.

Run it from the repository's root: python -m benchmarks.cleaning
"""

import os
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtbci.cleaning.cleaner import Cleaner
from rtbci.messages import Phase, SourceMarker
from rtbci.recording.environment import one_blas_thread
from tests.cleaning.artefacts import MARKER, STEPS, gradients, heart, in_scanner, real_eeg
from tests.support import LABELS, drive, eeg_info, short_protocol

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RATE, BLOCK = 5000, 625
FILLED_SECONDS = 82  # 25 volumes after the pulse template is ready, at the slowest heart
PHASES = {"T0": "rest", "T1": "left", "T2": "right"}


def scanner_info(labels):
    is_eeg = (True,) * len(labels) + (False,)
    return replace(eeg_info(RATE, (*labels, "ECG")), is_eeg=is_eeg, clean=STEPS)


def cost(seconds=80):
    cleaner = Cleaner(scanner_info([f"E{number}" for number in range(63)]))
    volume, pulse = gradients(2 * RATE, 64, RATE), heart(seconds * RATE, 1, RATE, 70)
    columns, rng, took = [0] * 63 + [1], np.random.default_rng(0), []
    for onset in range(0, seconds, 2):
        cleaner.receive(SourceMarker(onset, MARKER))
    for first in range(0, seconds * RATE, BLOCK):
        numbers = np.arange(first, first + BLOCK)
        block = volume[numbers % len(volume)] + pulse[numbers][:, columns]
        block += rng.normal(0, 10, block.shape)
        start = time.process_time()
        is_clean = cleaner.apply(block, numbers / RATE, first)
        if is_clean:
            took.append(time.process_time() - start)
    print(
        f"64 channels at 5 kHz: {np.mean(took) * RATE / BLOCK:.1%} of a core; a tick takes "
        f"{1e3 * np.median(took):.1f} ms, at most {1e3 * max(took):.1f} ms ({len(took)} ticks)"
    )


def correlation(file, per_minute):
    eeg, cues = real_eeg([file, file.with_name(file.name.replace("R04", "R08"))])
    dirty, volumes = in_scanner(eeg, RATE, per_minute)
    protocol = short_protocol(
        signals__mu_left__window="2 s",
        signals__mu_right__window="2 s",
        signals__eeg_lat__baseline={"phase": "rest", "trim": "1 s"},
        trials__imagine__phases__0__duration="4 s",
        signals__skill={
            "kind": "band_power",
            "derivation": "FC1",
            "band": "8-12 Hz",
            "window": "2 s",
        },
    )
    phases = [Phase(PHASES[name], onset, 4.1) for onset, name in cues]
    markers = [SourceMarker(onset, MARKER) for onset in volumes]
    runs = (
        drive(protocol, eeg, eeg_info(RATE, LABELS[:4]), phases=phases),
        drive(protocol, dirty, scanner_info(LABELS[:4]), phases=phases, before=markers),
    )
    pair = np.array([columns["eeg_lat"][8 * FILLED_SECONDS :] for columns, _ in runs])
    both = np.isfinite(pair).all(axis=0)
    ready = runs[1][1].signals["rejected"]["cleaning"]["ready_after"]
    return np.corrcoef(pair[:, both])[0, 1], both.sum() / np.isfinite(pair[0]).sum(), ready


def main():
    cost()
    files = sorted((DATA / "eegmmidb").glob("S*R04.edf"))
    for file, per_minute in zip(files, [50, 60, 75, 100] * len(files), strict=False):
        r, share, ready = correlation(file, per_minute)
        print(
            f"{file.stem[:4]}, {per_minute} beats a minute: r = {r:.3f} "
            f"on {share:.0%} of the ticks; ready after {ready:.0f} s"
        )


if __name__ == "__main__":
    with one_blas_thread():
        main()
