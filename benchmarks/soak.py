"""One long live run with ROI input, window and console, a busy core, and faults.

Run it from the repository's root: python -m benchmarks.soak --minutes 60
An hour needs 5 GB in the temporary folder.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from rtbci.lsl import stay_on_this_computer

stay_on_this_computer()  # before the harness is imported, which insists on it

import numpy as np  # noqa: E402
import psutil  # noqa: E402
from ruamel.yaml import YAML  # noqa: E402

import rtbci  # noqa: E402
from benchmarks.faulty_rig import CHUNK, COUNTER_WRAP, RATE, FaultyRig  # noqa: E402
from benchmarks.latency import browser_page  # noqa: E402
from rtbci.config.shipped import find_file  # noqa: E402
from rtbci.messages import Samples  # noqa: E402
from rtbci.recording.contents import read_contents  # noqa: E402
from rtbci.recording.reader import JournalReader  # noqa: E402
from tests.screens import virtual_screen  # noqa: E402
from tests.support import free_port, run_folder, session_arguments, unique_name  # noqa: E402

TRIAL_SECONDS = 40


def long_protocol(minutes: float) -> dict:
    fields = YAML(typ="safe").load(find_file("perronnet2017", "protocols"))
    repeat = round(60 * minutes / TRIAL_SECONDS)
    run = {"name": "only", "trial": "imagine", "repeat": repeat, "feedback": "both"}
    return fields | {"runs": [run]}


def kill_window(session: psutil.Process) -> None:
    for child in session.children(recursive=True):
        if "rtbci.display.window.process" in " ".join(child.cmdline()):
            child.kill()


def megabytes(session: psutil.Process) -> dict[str, float]:
    used = {"session": session.memory_info().rss / 1e6}
    for child in session.children():
        with suppress(psutil.Error):
            name = "window" if "window" in " ".join(child.cmdline()) else "console"
            used[name] = max(used.get(name, 0), child.memory_info().rss / 1e6)
    return used


def conduct(folder: Path, args: argparse.Namespace, cleanup: ExitStack) -> FaultyRig:
    name, port, log = unique_name(), free_port(), folder / "log.txt"
    rig = FaultyRig(name, port, lambda: kill_window(session))
    bold = {"bold": {"source": "tcp", "listen": port}}
    arguments = session_arguments(
        folder, {"source": "lsl", "name": name}, long_protocol(args.minutes), "window", inputs=bold
    )
    session = psutil.Popen(
        [sys.executable, "-m", "rtbci", *map(str, arguments), "--console"],
        env=os.environ | {"DISPLAY": cleanup.enter_context(virtual_screen(640, 480))},
        stdin=subprocess.DEVNULL,
        stdout=cleanup.enter_context(log.open("w")),
        stderr=subprocess.STDOUT,
    )
    cleanup.callback(lambda: session.poll() is None and session.kill())
    for _ in range(args.busy):
        cleanup.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)

    def play() -> None:
        next_fault, last_fault = time.monotonic() + 60, time.monotonic() + 60 * args.minutes - 20
        while session.poll() is None:
            rig.play(1)
            if next_fault < time.monotonic() < last_fault:
                rig.misbehave()
                next_fault += args.every

    (player := threading.Thread(target=play, daemon=True)).start()
    page, started, told = cleanup.enter_context(browser_page()), time.monotonic(), 0
    while session.poll() is None:
        page.wait_for_timeout(1000)
        if page.url == "about:blank" and (link := re.search(r"Console: (\S+)\s", log.read_text())):
            page.goto(link[1], timeout=120_000)
        if (minute := int((time.monotonic() - started) / 60)) > told:
            told = minute
            with suppress(psutil.Error):
                used = ", ".join(f"{who} {mb:.0f} MB" for who, mb in megabytes(session).items())
                print(f"minute {minute}: {used}; load {psutil.getloadavg()[0]:.1f}", flush=True)
    player.join()
    if session.returncode:
        sys.exit(log.read_text())
    return rig


def judge_samples(journal: Path, rig: FaultyRig) -> bool:
    records = JournalReader(journal).records()
    counts = np.concatenate([r.data[:, -1].astype(int) for r in records if isinstance(r, Samples)])
    numbers = counts[0] + np.concatenate([[0], np.cumsum(np.diff(counts) % COUNTER_WRAP)])
    sent = np.flatnonzero(np.repeat(rig.sent, CHUNK))
    sent = sent[(sent >= numbers[0]) & (sent <= numbers[-1])]
    lost, twice = len(np.setdiff1d(sent, numbers)), int((np.diff(numbers) == 0).sum())
    outages = (numbers[-1] + 1 - numbers[0] - len(sent)) / RATE
    print(f"{len(sent):,} samples were sent: {lost} are lost and {twice} recorded twice.")
    print(f"Faults: {dict(rig.faults)}. The sender was gone or not yet found for {outages:.1f} s.")
    return lost == twice == 0


def judge_timing(journal: Path) -> None:
    contents, outcome = read_contents(JournalReader(journal))
    planned, shown = np.array([(o.planned, o.time) for o in contents.cue_onsets]).T
    first, *_, last = np.array_split(1e3 * (shown - planned), 4)
    print(
        f"Cues are a median of {np.median(first):.1f} ms late in the first quarter of the run, "
        f"and {np.median(last):.1f} ms in the last."
    )
    on_samples = [e.start / RATE - (e.phase.onset - contents.start) for e in outcome.events]
    print(f"Phases lie at most {1e3 * np.abs(on_samples).max():.2f} ms from their samples.")
    summary = rtbci.read_run(journal).summary
    print(f"{len(summary['gaps'])} gaps. Timing: {summary['timing']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--every", type=float, default=120, help="seconds between faults")
    parser.add_argument("--busy", type=int, default=1, help="processes that only burn a core")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        with ExitStack() as cleanup:
            rig = conduct(Path(temporary), args, cleanup)
        journal = run_folder(Path(temporary)) / "run.xdf"
        is_whole = judge_samples(journal, rig)
        judge_timing(journal)
        verdict = rtbci.verify(journal)
        print(f"verify: {verdict.ticks} ticks, largest difference {verdict.largest_difference}")
    sys.exit(0 if is_whole and verdict.passed else 1)


if __name__ == "__main__":
    main()
