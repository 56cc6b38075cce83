"""Forest accuracies on the EEG Motor Movement/Imagery Dataset, for docs/connectivity.md.

Usage: python benchmarks/connectivity.py FOLDER [--shuffle] [--ica] [--sources]
FOLDER holds SxxxR04.edf, SxxxR08.edf and SxxxR12.edf. `--shuffle` permutes each run's cues.
`--sources` scores PLV between the default head's patches, and no other set.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.analysis.chance import mean_interval
from rtbci.analysis.connectivity import ConnectivityOptions, analyse
from rtbci.analysis.connectivity.forest import cross_validate, fixed
from rtbci.analysis.connectivity.measures import SOURCE_PLV, edge_mask
from rtbci.analysis.connectivity.sources import source_plv
from rtbci.analysis.connectivity.trials import cut_trials
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.messages import Json
from rtbci.recording.environment import one_blas_thread

CUES = ReadOptions({"T1": "left", "T2": "right"})


def shuffled(run: LoadedRun, rng: np.random.Generator) -> LoadedRun:
    names = rng.permutation([phase.name for phase in run.phases]).tolist()
    phases = [replace(phase, name=name) for phase, name in zip(run.phases, names, strict=True)]
    return replace(run, phases=tuple(phases))


def sources_alone(runs: list[LoadedRun], options: ConnectivityOptions) -> Json:
    trials = cut_trials(with_common_channels(runs), options)
    matrices = source_plv(trials, options).plv
    rows = matrices[:, edge_mask(matrices.shape[-1], is_directed=False)]
    score = cross_validate(fixed(rows), trials.classes, options)
    return {"accuracy": {SOURCE_PLV: score.accuracy}, "trials": np.bincount(trials.classes)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shuffle", action="store_true")
    parser.add_argument("--ica", action="store_true")
    parser.add_argument("--sources", action="store_true")
    args = parser.parse_args()
    options, rng, results = ConnectivityOptions(ica=args.ica), np.random.default_rng(0), {}
    if args.sources and args.ica:
        parser.error("--sources is measured without --ica")
    for subject in sorted(path.name[:4] for path in args.folder.glob("S???R12.edf")):
        started = time.process_time()
        runs = [load_run(args.folder / f"{subject}R{n:02}.edf", CUES) for n in (4, 8, 12)]
        if args.shuffle:
            runs = [shuffled(run, rng) for run in runs]
        result = results[subject] = (sources_alone if args.sources else analyse)(runs, options)
        scores = "  ".join(f"{name} {value:.3f}" for name, value in result["accuracy"].items())
        seconds = time.process_time() - started
        print(f"{subject}  {sum(result['trials'])} trials  {scores}  {seconds:.1f} s CPU")
    for name in result["accuracy"]:
        mean, low, high = mean_interval([each["accuracy"][name] for each in results.values()])
        print(f"{name:11} {mean:.3f}  95 % interval {low:.3f} to {high:.3f}")


if __name__ == "__main__":
    with one_blas_thread():
        main()
