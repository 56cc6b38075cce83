"""What the harness tells a contender through its environment. Import before LSL."""

import os
import sys
import time
from pathlib import Path

if not Path(os.environ.get("LSLAPICFG", "")).is_file():
    sys.exit("Refusing to run: set LSLAPICFG to a file that keeps LSL on this computer.")

EEG = os.environ.get("BENCH_EEG", "bench-eeg")
FEEDBACK = os.environ.get("BENCH_FEEDBACK", "rtbci-feedback")
DEADLINE = time.monotonic() + float(os.environ.get("BENCH_SECONDS", "60"))

WINDOW = 2.0
STEP = 0.125
OUTPUTS = [
    "mu_left",
    "mu_right",
    "laterality",
    "distance_1",
    "distance_2",
    "distance_3",
    "mean_trace",
]


def running() -> bool:
    """Whether the contender still has time left."""
    return time.monotonic() < DEADLINE
