"""`rtbci analyse features` on public recordings, with true labels and with shuffled ones."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.analysis.features import FeatureOptions, analyse, combine
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedRun
from rtbci.recording.environment import one_blas_thread

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
SUBJECTS = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)
READING = ReadOptions({"T0": "rest", "T1": "left", "T2": "right"})


def with_shuffled_labels(run: LoadedRun, rng: np.random.Generator) -> LoadedRun:
    trials = [phase for phase in run.phases if phase.name != "rest"]
    names = rng.permutation([phase.name for phase in trials]).tolist()
    phases = (replace(phase, name=name) for phase, name in zip(trials, names, strict=True))
    return replace(run, phases=tuple(phases))


def measure(is_shuffled: bool) -> None:
    results, began = {}, time.process_time()
    for subject in SUBJECTS:
        files = [DATA / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
        runs = [load_run(file, READING) for file in files]
        if is_shuffled:
            rng = np.random.default_rng(subject)
            runs = [with_shuffled_labels(run, rng) for run in runs]
        results[str(subject)] = analyse(runs, FeatureOptions())
    seconds = (time.process_time() - began) / len(SUBJECTS)
    print(f"{'Shuffled' if is_shuffled else 'True'} labels, {seconds:.1f} s of CPU a subject")
    for case in combine(results, {}, FeatureOptions())["cases"]:
        low, high = case["interval"]
        modes = {mode: case["mode_counts"][key].get(mode, 0) for key, mode in case["modes"].items()}
        print(
            f"  {case['method']}: nested {case['accuracy']:.3f} ({low:.3f} to {high:.3f}), "
            f"{case['n_above_chance']} of {case['n']} above chance, "
            f"inflated {case['inflated_accuracy_selected_on_test_trials']:.3f}, "
            f"median size {case['size']:g}, subjects with each mode {modes}, "
            f"dispersion {np.round(list(case['dispersion'].values()), 2)}",
            flush=True,
        )


if __name__ == "__main__":
    with one_blas_thread():
        measure(is_shuffled=False)
        measure(is_shuffled=True)
