"""Time rtbci's two outlets from the outside, with recording on."""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from rtbci.messages import Json
from rtbci.recording.run import read_run

HERE = Path(__file__).parent
WARM_UP_SECONDS = 21  # until every class has two trials


class Load(NamedTuple):
    channels: int
    rate: int
    update_rate: int = 8

    def __str__(self) -> str:
        return f"{self.channels} × {self.rate:,} Hz"


class NoFeedback(Exception):
    """The contender ended, or stayed silent."""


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


def confined(folder: Path) -> dict[str, str]:
    """Return variables that keep LSL on this computer, and blind to its other streams."""
    local = (files("rtbci") / "lsl_local.cfg").read_text()
    config = folder / "lsl_api.cfg"
    config.write_text(local.replace("[lab]", f"[lab]\nSessionID = bench-{uuid.uuid4().hex}"))
    return {"LSLAPICFG": str(config), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def measure(
    command: list[str],
    load: Load,
    seconds: int,
    outlet: str = "peer-feedback",
    skip: int = 2,
    variables: dict[str, str] | None = None,
    page: Any = None,
) -> Json:
    """Run one contender in the harness, and return the harness's report."""
    harness = [sys.executable, str(HERE / "loop_latency.py"), "--feedback-name", outlet]
    harness += ["--channels", str(load.channels), "--rate", str(load.rate)]
    harness += ["--update-rate", str(load.update_rate), "--startup-timeout", "90"]
    harness += ["--skip", str(skip), "--seconds", str(seconds), "--", *command]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | confined(Path(folder)) | (variables or {})
        log = Path(folder) / "log.txt"
        with (
            log.open("w") as errors,
            subprocess.Popen(
                harness, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment
            ) as process,
        ):
            if page:
                watch(page, process, log)
            output, _ = process.communicate()
        if process.returncode or not (report := json.loads(output))["latency_ms"]:
            raise NoFeedback(f"{' '.join(command)} gave no feedback:\n{log.read_text()[-2000:]}")
    return report


def measure_rtbci(
    outlet: str, load: Load, seconds: int, page: Any = None, screen: str | None = None
) -> Json:
    """Time a session that records. With an X `screen`, add the timing of its flips."""
    with tempfile.TemporaryDirectory() as out:
        protocol = Path(out) / "protocol.yaml"
        text = (HERE / "protocol.yaml").read_text()
        protocol.write_text(
            text.replace("update_rate: 8 Hz", f"update_rate: {load.update_rate} Hz")
        )
        session = [sys.executable, "-m", "rtbci", "run", str(protocol), "--participant", "01"]
        session += ["--rig", str(HERE / "rig.yaml"), "--out", out, "--unattended", "--no-report"]
        session += ["--display", "window" if screen else "none", *(["--console"] if page else [])]
        variables = {"DISPLAY": screen} if screen else {}
        report = measure(session, load, seconds, outlet, WARM_UP_SECONDS, variables, page)
        if screen:
            timing = read_run(next(Path(out).rglob("run.xdf"))).summary["timing"]
            report["sample_to_screen_ms"] = timing["sample_to_screen_ms"]
    return report


def bad_ticks(report: Json, load: Load) -> int:
    """Count the ticks that never came, or came more than one interval after their samples."""
    # The measurement's edges can cut off one tick, and one more for each that is still under way.
    under_way = math.ceil(report["latency_ms"]["p50"] / 1000 * load.update_rate)
    absent = report["updates_expected"] - report["updates_received"] - 1 - under_way
    return int(report["updates_late"] + max(report["updates_missed"], absent))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--console", action="store_true", help="with it open in Chromium")
    args = parser.parse_args()
    load = Load(args.channels, args.rate)
    with browser_page() if args.console else nullcontext() as page:
        for outlet in ("rtbci-feedback", "rtbci-signals"):
            report = measure_rtbci(outlet, load, args.seconds, page)
            latency = report["latency_ms"]
            print(
                f"{outlet}: median {latency['p50']:.2f} ms, "
                f"99th percentile {latency['p99']:.2f} ms, "
                f"{bad_ticks(report, load)} of {report['updates_expected']} ticks missed or late, "
                f"{report['cpu_seconds_per_second']:.1%} of a core, {report['peak_rss_mb']:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
