"""Time rtbci's two outlets from the outside, with recording on."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from rtbci.lsl import stay_on_this_computer

HERE = Path(__file__).parent
WARM_UP_SECONDS = 22  # until every class has two trials


@contextmanager
def browser_page() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or sys.exit("--console needs chromium on the PATH.")
    offline = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=offline)
        yield browser.new_page(viewport={"width": 1920, "height": 1080})


def watch(page: Any, harness: subprocess.Popen[str], log: Path) -> None:
    """Keep the session's console open, and make sure that it follows the run."""
    while not (link := re.search(r"Console: (\S+)\s", log.read_text())):
        if harness.poll() is not None:
            return
        time.sleep(0.2)
    page.goto(link[1])
    page.locator("#signals canvas").first.wait_for()
    while harness.poll() is None:
        page.wait_for_timeout(1000)


def measure(outlet: str, channels: int, rate: int, seconds: int, page: Any) -> str:
    with tempfile.TemporaryDirectory() as out:
        harness = [sys.executable, str(HERE / "loop_latency.py"), "--feedback-name", outlet]
        harness += ["--channels", str(channels), "--rate", str(rate)]
        harness += ["--skip", str(WARM_UP_SECONDS), "--seconds", str(seconds)]
        session = [sys.executable, "-m", "rtbci", "run", str(HERE / "protocol.yaml")]
        session += ["--rig", str(HERE / "rig.yaml"), "--participant", "01", "--out", out]
        session += ["--display", "none", "--unattended", *(["--console"] if page else [])]
        session += ["--no-report"]
        command, log = [*harness, "--", *session], Path(out) / "log.txt"
        with (
            log.open("w") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as process,
        ):
            if page:
                watch(page, process, log)
            report, _ = process.communicate()
        if process.returncode:
            sys.exit(log.read_text())
    result = json.loads(report)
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
    parser.add_argument("--console", action="store_true", help="with it open in Chromium")
    args = parser.parse_args()
    stay_on_this_computer()
    with browser_page() if args.console else nullcontext() as page:
        for outlet in ("rtbci-feedback", "rtbci-signals"):
            print(measure(outlet, args.channels, args.rate, args.seconds, page), flush=True)


if __name__ == "__main__":
    main()
