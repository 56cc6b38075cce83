"""How long the short commands take, from the start of their process to its end.

The recordings are made up: one minute of 64 channels at 250 Hz. Needs Linux or macOS.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import mne
import numpy as np

PREPARATIONS = (
    "study create example --out study",
    "study enrol study --stratum hand=left",
    "replay laterality eeg.edf --out replayed",
)
COMMANDS = (
    "--help",
    "check laterality",
    "check lotte2017",
    "check perronnet2017",
    "info eeg.edf",
    "info eeg.vhdr",
    "info eeg_raw.fif",
    "info replayed/01-eeg",
    "study status study",
)


def write_recordings(folder: Path) -> None:
    labels = mne.channels.make_standard_montage("biosemi64").ch_names
    volts = np.random.default_rng(0).normal(0, 1e-5, (len(labels), 60 * 250))
    raw = mne.io.RawArray(volts, mne.create_info(labels, 250, "eeg"), verbose="error")
    raw.save(folder / "eeg_raw.fif", verbose="error")
    for name in ("eeg.edf", "eeg.vhdr"):
        raw.export(folder / name, verbose="error")


def measure(command: str, folder: Path) -> tuple[float, float]:
    """Return the seconds that passed, and the seconds of CPU time."""

    def clocks() -> np.ndarray:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    before = clocks()
    arguments = [sys.executable, "-m", "rtbci", *command.split()]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"rtbci {command} failed:\n{done.stderr}")
    return tuple(clocks() - before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="of which the median is shown")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_recordings(folder)
        for command in PREPARATIONS:
            measure(command, folder)
        print("| Command | Seconds | CPU seconds |\n|---|---|---|")
        for command in COMMANDS:
            passed, cpu = zip(*(measure(command, folder) for _ in range(args.repeats)), strict=True)
            print(f"| `rtbci {command}` | {median(passed):.2f} | {median(cpu):.2f} |", flush=True)


if __name__ == "__main__":
    main()
