"""Time rtbci's two outlets from the outside, with recording on."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from rtbci.lsl import stay_on_this_computer

HERE = Path(__file__).parent
WARM_UP_SECONDS = 22  # until every class has two trials


def measure(outlet: str, channels: int, rate: int, seconds: int) -> str:
    with tempfile.TemporaryDirectory() as out:
        harness = [sys.executable, str(HERE / "loop_latency.py"), "--feedback-name", outlet]
        harness += ["--channels", str(channels), "--rate", str(rate)]
        harness += ["--skip", str(WARM_UP_SECONDS), "--seconds", str(seconds)]
        session = [sys.executable, "-m", "rtbci", "run", str(HERE / "protocol.yaml")]
        session += ["--rig", str(HERE / "rig.yaml"), "--participant", "01", "--out", out]
        session += ["--display", "none", "--unattended"]
        finished = subprocess.run([*harness, "--", *session], capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    result = json.loads(finished.stdout)
    latency = result["latency_ms"]
    return (
        f"{outlet}: median {latency['p50']:.2f} ms, 99th percentile {latency['p99']:.2f} ms, "
        f"{result['updates_received']} of {result['updates_expected']} ticks, "
        f"{100 * result['cpu_seconds_per_second']:.1f} % of a core, {result['peak_rss_mb']:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=30)
    args = parser.parse_args()
    stay_on_this_computer()
    for outlet in ("rtbci-feedback", "rtbci-signals"):
        print(measure(outlet, args.channels, args.rate, args.seconds), flush=True)


if __name__ == "__main__":
    main()
