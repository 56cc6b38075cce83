"""Time `rtbci replay laterality` on copies of a public recording, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def main() -> None:
    raw = mne.io.read_raw_edf(DATA / "eegmmidb" / "S007R04.edf", preload=True, verbose="error")
    for copies in (1, 3, 30):
        with tempfile.TemporaryDirectory() as out:
            long = mne.concatenate_raws([raw.copy() for _ in range(copies)], verbose="error")
            file = Path(out) / "long_raw.fif"
            long.save(file, verbose="error")
            command = [sys.executable, "-m", "rtbci", "replay", "laterality", str(file)]
            command += ["--markers", "T0=rest,T1=left,T2=right", "--out", out]
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            took = time.perf_counter() - start
        print(
            f"{long.duration:.0f} s of EEG in {took:.1f} s: {long.duration / took:.0f}× real time"
        )


if __name__ == "__main__":
    main()
