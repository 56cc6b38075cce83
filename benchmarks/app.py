"""Time a session from the outside: alone, and opened in the app, with Chromium on its page."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.latency import HERE, Load, bad_ticks, browser_page, confined, measure
from rtbci.app.lab import Lab
from rtbci.app.running import RunningSession
from rtbci.messages import Json

LOAD = Load(64, 500)
OUTLET = "rtbci-feedback"
SKIPPED_SECONDS = 5
RTBCI = [sys.executable, "-m", "rtbci"]


def alone(folder: Path, seconds: int) -> Json:
    command = [*RTBCI, "run", str(HERE / "protocol.yaml"), "--rig", str(HERE / "rig.yaml")]
    command += ["--participant", "01", "--out", str(folder / "alone"), "--display", "none"]
    return measure(
        [*command, "--unattended", "--no-report"], LOAD, seconds, OUTLET, SKIPPED_SECONDS
    )


def in_app(folder: Path, seconds: int) -> Json:
    lab, variables = Lab(folder / "lab"), confined(folder)
    for kind, file in (("protocols", "protocol.yaml"), ("rigs", "rig.yaml")):
        lab.path(kind).mkdir()
        shutil.copy(HERE / file, lab.path(kind, "bench.yaml"))
    command = [*RTBCI, "app", "--out", str(lab.root), "--no-browser"]
    # The app starts the session, so the harness is given a process that only waits.
    waiting = [sys.executable, "-c", "import time; time.sleep(3600)"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | variables) as app,
        ThreadPoolExecutor(1) as pool,
        browser_page() as page,
    ):
        try:
            link = app.stdout.readline().decode().split()[1]
            report = pool.submit(
                measure, waiting, LOAD, seconds, OUTLET, SKIPPED_SECONDS, variables
            )
            start_run(page, link)
            while not report.done():
                page.wait_for_timeout(1000)
            return report.result()
        finally:
            app.kill()
            page.goto("about:blank")
            end_session(RunningSession(lab))


def start_run(page: Any, link: str) -> None:
    page.set_default_timeout(90_000)
    page.goto(f"{link}#today/start//01")
    page.get_by_label("Protocol").select_option(label="bench")
    page.get_by_label("Rig").select_option(label="bench")
    page.get_by_label("Participant’s screen").select_option(label="None")
    page.get_by_role("button", name="Open the session").click()
    console = page.frame_locator("iframe")
    console.get_by_role("button", name="Start run").click()
    console.locator("#signals canvas").first.wait_for()


def end_session(session: RunningSession) -> None:
    session.stop()
    while (status := session.status()) and status.is_running:
        time.sleep(0.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=25, help="for each of the two")
    seconds, medians = parser.parse_args().seconds, []
    with tempfile.TemporaryDirectory() as folder:
        for title, time_it in (("Alone", alone), ("In the app", in_app)):
            report = time_it(Path(folder), seconds)
            medians.append((latency := report["latency_ms"])["p50"])
            print(
                f"{title}: median {latency['p50']:.2f} ms, "
                f"99th percentile {latency['p99']:.2f} ms, "
                f"{bad_ticks(report, LOAD)} of {report['updates_expected']} ticks missed or late",
                flush=True,
            )
    print(f"At {LOAD}, the app changes the median by {100 * (medians[1] / medians[0] - 1):+.0f} %.")


if __name__ == "__main__":
    main()
