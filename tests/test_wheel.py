"""The package as pip installs it, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path


def test_the_wheel_finds_its_shipped_files_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = (
        "import rtbci.config.shipped as s, rtbci.cli; print(s.shipped_folder('protocols'));"
        "raise SystemExit(rtbci.cli.main(['check', 'demo', '--rig', 'simulated']))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    del environment["LSLAPICFG"]  # the simulator must confine itself, with the wheel's own file
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(tmp_path / "site"))
