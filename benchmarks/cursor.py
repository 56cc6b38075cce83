"""The shipped `cursor` protocol in a closed loop with simulated participants.

python benchmarks/cursor.py hits       # where the staircase settles, with and without skill
python benchmarks/cursor.py learning   # skill after real and after yoked feedback
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import stats

import rtbci
from rtbci.config.shipped import find_file
from rtbci.simulator.person import Person
from rtbci.study import actions
from rtbci.study.database import read_study

TRIALS_A_SESSION = 20


def write_rig(folder: Path, keys: str) -> Path:
    path = folder / "rig.yaml"
    eeg = f"{{source: simulator, individual: true, {keys}}}"
    path.write_text(f"format: 1\nname: desk\ninputs:\n  eeg: {eeg}\n", encoding="utf-8")
    return path


def hits(folder: Path, people: int, sessions: int) -> None:
    print(
        "skill  person  hits  misses  timeouts  hit rate  second half  of decided  p     distance"
    )
    for skill in (0.8, 0):
        rig, out = write_rig(folder, f"skill: {skill}"), folder / f"skill-{skill}"
        for person in range(1, people + 1):
            summaries = [
                run.summary
                for session in range(1, sessions + 1)
                for run in rtbci.simulate_session(
                    "cursor", participant=f"{person:02}", session=f"{session:02}", out=out, rig=rig
                )
            ]
            counts = [Counter(summary["outcomes"]) for summary in summaries]
            whole, late = sum(counts, Counter()), sum(counts[sessions // 2 :], Counter())
            decided = whole["hit"] + whole["miss"]
            p = stats.binomtest(whole["hit"], decided).pvalue
            print(
                f"{skill:5} {person:7} {whole['hit']:5} {whole['miss']:7} {whole['timeout']:9} "
                f"{whole['hit'] / whole.total():9.1%} {late['hit'] / late.total():12.1%} "
                f"{whole['hit'] / decided:11.1%}  {p:.2f}"
                f"{summaries[-1]['parameters_after']['distance']:10.2f}",
                flush=True,
            )


def learning(folder: Path, people: int, sessions: int) -> None:
    protocol, study = find_file("cursor", "protocols"), folder / "study"
    (folder / "study.yaml").write_text(
        "format: 1\nname: cursor\nseed: benchmark\narms: {real: real, yoked: yoked}\n"
        "block_sizes: [2]\nsessions:\n"
        + "".join(f"  '{number:02}': '{protocol}'\n" for number in range(1, sessions + 1)),
        encoding="utf-8",
    )
    actions.create(folder / "study.yaml", study)
    gains: dict[str, list[float]] = {"real": [], "yoked": []}
    for person in (f"{number:02}" for number in range(1, 2 * people + 1)):
        actions.enrol(study, person, [])
        for _ in range(sessions):
            rtbci.simulate_session(participant=person, out=study, rig="simulated_learner")
        before = Person(skill=0.25).individual(f"sub-{person}", "").skill
        after = Person().remembering(study / f"sub-{person}").skill
        arm = read_study(study).find(person).arm
        gains[arm].append(after - before)
        print(f"{person} {arm:5}  skill {before:.2f} to {after:.2f}", flush=True)
    for arm, each in gains.items():
        print(f"{arm}: gain {np.mean(each):+.2f}, SD {np.std(each, ddof=1):.2f}")
    print(f"Welch's p = {stats.ttest_ind(*gains.values(), equal_var=False).pvalue:.2g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=("hits", "learning"))
    parser.add_argument("--people", type=int, default=4, help="of each skill, or in each arm")
    parser.add_argument("--trials", type=int, default=200)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        measure = hits if args.measure == "hits" else learning
        measure(Path(temporary), args.people, max(2, args.trials // TRIALS_A_SESSION))
