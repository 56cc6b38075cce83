"""Time `rtbci replay laterality` on copies of a public recording, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RECORDING = DATA / "eegmmidb" / "S007R04.edf"


def time_command(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "rtbci", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def time_replay(copies: int) -> tuple[float, float]:
    """Return the seconds of EEG, and the seconds that their replay takes."""
    raw = mne.io.read_raw_edf(RECORDING, preload=True, verbose="error")
    long = mne.concatenate_raws([raw.copy() for _ in range(copies)], verbose="error")
    with tempfile.TemporaryDirectory() as out:
        file = Path(out) / "long_raw.fif"
        long.save(file, verbose="error")
        options = ["--markers", "T0=rest,T1=left,T2=right", "--out", out]
        return long.duration, time_command("replay", "laterality", str(file), *options)


def main() -> None:
    for copies in (1, 3, 30):
        length, took = time_replay(copies)
        print(f"{length:.0f} s of EEG in {took:.1f} s: {length / took:.0f}× real time")


if __name__ == "__main__":
    main()
