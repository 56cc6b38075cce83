"""Follow the memory of a live run with the simulated participant."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rtbci.config.shipped import find_file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as out:
        protocol = Path(out) / "long.yaml"
        text = find_file("laterality", "protocols").read_text(encoding="utf-8")
        protocol.write_text(text.replace("repeat: 7", f"repeat: {4 * minutes + 4}"), "utf-8")
        command = [sys.executable, "-m", "rtbci", "run", str(protocol), "--rig", "simulated"]
        command += ["--participant", "01", "--out", out, "--display", "none", "--unattended"]
        command += ["--no-report"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as session:
            for minute in range(1, minutes + 1):
                time.sleep(60)
                megabytes = psutil.Process(session.pid).memory_info().rss / 1e6
                print(f"minute {minute}: {megabytes:.1f} MB", flush=True)
            session.terminate()


if __name__ == "__main__":
    main()
