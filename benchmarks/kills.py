"""Kill sessions at random moments, and see what is lost."""

import argparse
import random
import tempfile
import time
from pathlib import Path

import pylsl
import pyxdf

import rtbci
from rtbci.lsl import stay_on_this_computer
from tests.support import (
    Sender,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    wait_for,
)

RUNS = [{"name": name, "trial": "imagine", "feedback": "ball"} for name in ("a", "b")]


def kill_and_resume(folder: Path, moment: float) -> float:
    """Kill a session this long after its first run began. Return the seconds of EEG lost."""
    with Sender(noise(120)) as sender:
        arguments = session_arguments(folder, sender.source, short_fields(runs=RUNS))
        with started(*arguments, "--seed", "7") as session:
            wait_for(run_folder(folder, "01-a").exists)
            time.sleep(moment)
            session.kill()
            killed_at = pylsl.local_clock()
        recorded = {path: path.read_bytes() for path in folder.rglob("*.xdf")}
        stamps = [
            stamp
            for path in recorded
            for stream in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
            for stamp in (stream["time_stamps"] if stream["info"]["type"] == ["EEG"] else ())
        ]
        for path in folder.rglob("run.xdf"):
            assert rtbci.verify(path).largest_difference == 0
        with started(*arguments, "--resume") as session:
            _, error = session.communicate(timeout=120)
    assert session.returncode == 0, error
    assert {path: path.read_bytes() for path in recorded} == recorded
    runs = [rtbci.read_run(path) for path in sorted(folder.rglob("run.xdf"))]
    assert [run.summary["run"]["name"] for run in runs if run.summary["complete"]] == ["a", "b"]
    assert {run.summary["run"]["seed"] for run in runs} == {7}
    assert all((run.folder / "signals.tsv").exists() for run in runs)
    return killed_at - max(stamps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=20)
    stay_on_this_computer()
    draw, losses = random.Random(0), []
    for _ in range(parser.parse_args().times):
        with tempfile.TemporaryDirectory() as folder:
            losses.append(kill_and_resume(Path(folder), draw.uniform(0.2, 7.0)))
    print(f"{len(losses)} kills, all verified and resumed. Lost at most {max(losses):.2f} s.")


if __name__ == "__main__":
    main()
