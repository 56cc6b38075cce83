"""Time a session from the outside: alone, in the app, and there with a window and a decoder."""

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
from tests.screens import virtual_screen

LOAD = Load(64, 500)
OUTLET = "rtbci-feedback"
SKIPPED_SECONDS = 5
RTBCI = [sys.executable, "-m", "rtbci"]
LEARNING_DECODER = """\
  decoder:
    kind: decoder
    method: tangent_space
    channels: [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, C2, C4, C6, CP5, CP3, CP1, CP2, CP4, CP6]
    bands: [8-13 Hz, 13-30 Hz]
    classes: {phases: [left, right], from: 0 s, to: 2 s}
    window: 2 s
    prior: hands
    recentre: true
    update: true

feedback:
  ball:
    kind: ball
    x: {signal: decoder, target: {left: -1, right: 1}}
"""


def alone(folder: Path, seconds: int) -> Json:
    command = [*RTBCI, "run", str(HERE / "protocol.yaml"), "--rig", str(HERE / "rig.yaml")]
    command += ["--participant", "01", "--out", str(folder / "alone"), "--display", "none"]
    return measure(
        [*command, "--unattended", "--no-report"], LOAD, seconds, OUTLET, SKIPPED_SECONDS
    )


def with_everything(folder: Path, seconds: int) -> Json:
    with virtual_screen(640, 480) as screen:
        return in_app(folder, seconds, screen)


def in_app(folder: Path, seconds: int, screen: str | None = None) -> Json:
    """With an X `screen`, the session has a window, and a learning decoder moves the ball too."""
    lab, variables = Lab(folder / ("full" if screen else "lab")), confined(folder)
    for kind, file in (("protocols", "protocol.yaml"), ("rigs", "rig.yaml")):
        lab.path(kind).mkdir()
        shutil.copy(HERE / file, lab.path(kind, "bench.yaml"))
    if screen:
        variables["DISPLAY"], protocol = screen, lab.path("protocols", "bench.yaml")
        ball = "\nfeedback:\n  ball:\n    kind: ball\n"
        before, after = protocol.read_text().split(ball)
        protocol.write_text(before + LEARNING_DECODER + after)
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
            start_run(page, link, has_window=bool(screen))
            while not report.done():
                page.wait_for_timeout(1000)
            return report.result()
        finally:
            app.kill()
            page.goto("about:blank")
            end_session(RunningSession(lab))


def start_run(page: Any, link: str, has_window: bool) -> None:
    page.set_default_timeout(90_000)
    page.goto(f"{link}#today/start//01")
    page.get_by_label("Protocol").select_option(label="bench")
    page.get_by_label("Rig").select_option(label="bench")
    page.get_by_label("Participant’s screen").select_option("window" if has_window else "")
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
    parser.add_argument("--seconds", type=int, default=25, help="for each of the three")
    seconds, medians = parser.parse_args().seconds, []
    with tempfile.TemporaryDirectory() as folder:
        for title, time_it in (
            ("Alone", alone),
            ("In the app", in_app),
            ("With a window and a learning decoder too", with_everything),
        ):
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
