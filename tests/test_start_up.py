"""Short commands leave the slow libraries unloaded."""

import subprocess
import sys

import mne
import numpy as np
import pytest

from rtbci.study import actions

SLOW = {"matplotlib", "pandas", "pyriemann", "scipy.signal", "scipy.stats", "sklearn"}


def loaded_by(code, folder):
    program = f"import sys\n{code}\nprint('\\n', *sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("command", ["check lotte2017", "info eeg_raw.fif", "study status study"])
def test_a_short_command_loads_no_slow_library(tmp_path, command):
    volts = np.random.default_rng(0).normal(0, 1e-5, (2, 1000))
    raw = mne.io.RawArray(volts, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    raw.save(tmp_path / "eeg_raw.fif")
    actions.create("example", tmp_path / "study")
    actions.enrol(tmp_path / "study", None, ["hand=left"], {})
    code = f"from rtbci.cli import main; assert main({command.split()}) == 0"
    assert loaded_by(code, tmp_path) & SLOW == set()
