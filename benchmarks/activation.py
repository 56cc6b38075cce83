"""Activation in the PhysioNet imagery runs, and in the same runs with rest and task shuffled."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.analysis.activation import ActivationOptions, analyse, combine
from rtbci.analysis.activation.blocks import find_blocks
from rtbci.analysis.batch import as_plain
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedRun
from rtbci.messages import Json
from rtbci.recording.environment import one_blas_thread
from rtbci.report.activation.words import amount, heading

READING = ReadOptions({"T0": "rest", "T1": "left", "T2": "right"})


def shuffled(run: LoadedRun, rng: np.random.Generator) -> LoadedRun:
    """Swap the EEG of rest and task in a random half of the blocks."""
    eeg = run.eeg.copy()
    for task in ("left", "right"):
        for block in find_blocks(run, task, "rest", []):
            if rng.random() < 0.5:
                length = int(min(phase.duration for phase in block) * run.rate) - 1
                a, b = (round(phase.onset * run.rate) + np.arange(length) for phase in block)
                eeg[:, a], eeg[:, b] = run.eeg[:, b], run.eeg[:, a]
    return replace(run, eeg=eeg)


def tell(title: str, results: dict[str, Json]) -> None:
    print(title)
    for name, task in as_plain(combine(results, {}, ActivationOptions()))["tasks"].items():
        print(f"  {name}: beyond chance {task['beyond_chance']}, rises {task['rises']}")
        for key, each in task["measures"].items():
            test = f", Holm p {each['test']['p_holm']:.2g}" if each["test"] else ""
            order = [f"{by['anova']['p_holm']:.2g}" for by in each["by"].values() if by["anova"]]
            print(f"    {heading(key)}: {amount(key, each)}{test}; by order {order}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds S001R04.edf and so on")
    folder = parser.parse_args().folder
    real, null, seconds, rng = {}, {}, [], np.random.default_rng(0)
    for person in sorted(path.name[:4] for path in folder.glob("S*R04.edf")):
        runs = [load_run(folder / f"{person}R{n:02}.edf", READING) for n in (4, 8, 12)]
        start = time.process_time()
        real[person] = as_plain(analyse(runs, ActivationOptions()))
        seconds.append(time.process_time() - start)
        null[person] = as_plain(analyse([shuffled(run, rng) for run in runs], ActivationOptions()))
    tell("As recorded", real)
    tell("Shuffled", null)
    print(f"Median CPU time for a participant: {np.median(seconds):.1f} s")


if __name__ == "__main__":
    with one_blas_thread():
        main()
