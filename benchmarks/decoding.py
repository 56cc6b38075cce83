"""Accuracy on public recordings, with a prior that has never seen the person it is used for.

`accuracy` replays a protocol on a subject's R04, R08 and R12, and scores R08 and R12.
`learning_curve` gives accuracy against the number of one's own trials, for each cap.
`cost` times the updates.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import permutations
from pathlib import Path

import mne
import numpy as np

import rtbci
from rtbci.decoding.classifier import Arrays, scores
from rtbci.decoding.mirror import make_mirror
from rtbci.decoding.prior import fit_prior, hands_prior, prior_model
from rtbci.decoding.steps import ChannelSubset, step
from rtbci.recording.model_files import model_files, read_model

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
SUBJECTS = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)
RUNS = (4, 8, 12)
MARKERS = "T0=rest,T1=left,T2=right"
CLASSES = ("left", "right")
MOTOR = [f"{row}{column}" for row in ("FC", "C", "CP") for column in (5, 3, 1, 2, 4, 6)]
CAPS = {
    "all": MOTOR,
    "eight": ["FC3", "FC4", "C3", "C1", "C2", "C4", "CP3", "CP4"],
    "two": ["C3", "C4"],
}
OWN_TRIALS = (0, 5, 10, 15, 30)

Trials = tuple[np.ndarray, np.ndarray]  # recentred covariances, and their classes


def recording(data: Path, subject: int, run: int) -> Path:
    return data / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf"


def with_shuffled_labels(file: Path, folder: Path, rng: np.random.Generator) -> Path:
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    names = raw.annotations.description
    names[names != "T0"] = rng.permutation(names[names != "T0"])
    raw.save(path := folder / f"{file.stem}_raw.fif", verbose="error")
    return path


def accuracy(
    protocol: str,
    subject: int,
    data: Path,
    is_shuffled: bool = False,
    priors: Path | None = None,
    runs: Sequence[int] = RUNS,
    reference: str | None = None,
) -> float:
    """Without `priors`, a protocol takes the shipped prior, which has seen every subject."""
    files = [recording(data, subject, run) for run in runs]
    whole = rtbci.load_protocol(protocol)
    changes = {"signals": {"decoder": whole.signals["decoder"]}}
    if reference:
        eeg = whole.inputs["eeg"].model_copy(update={"reference": (reference,)})
        changes["inputs"] = {"eeg": eeg}
    models = {"decoder": priors / str(subject)} if priors else {}
    with tempfile.TemporaryDirectory() as out:
        if is_shuffled:
            rng = np.random.default_rng(subject)
            files = [with_shuffled_labels(file, Path(out), rng) for file in files]
        alone = whole.model_copy(update=changes)
        results = rtbci.replay(alone, files, out, markers=MARKERS, models=models)
    return float(np.mean([run.summary["decoder"]["accuracy"] for run in results[-2:]]))


def cut_trials(subject: int, data: Path) -> dict[str, list[Trials]]:
    """Return each cap's trials of each run. Recentring starts anew in each, as on a first day."""
    fields = rtbci.load_protocol("mi_training").model_dump(mode="json")
    # A decoder without a prior keeps its calibration's trials in its model.
    decoder = fields["signals"]["decoder"] | {"prior": None}
    fields |= {
        "signals": {cap: decoder | {"channels": channels} for cap, channels in CAPS.items()},
        "feedback": {"bar": {"kind": "bar", "signal": "all"}},
        "runs": [fields["runs"][0] | {"train": list(CAPS)}],
    }
    trials: dict[str, list[Trials]] = {cap: [] for cap in CAPS}
    with tempfile.TemporaryDirectory() as out:
        for run in RUNS:
            (result,) = rtbci.replay(fields, recording(data, subject, run), out, markers=MARKERS)
            for cap, runs in trials.items():
                arrays = read_model(result.folder, cap).unpacked()
                runs.append((arrays["trials"], arrays["labels"].astype(int)))
    return trials


def joined(runs: Sequence[Trials]) -> Trials:
    trials, labels = zip(*runs, strict=True)
    return np.concatenate(trials), np.concatenate(labels)


def prior_without(subject: int, people: Mapping[int, Sequence[Trials]], folder: Path) -> Arrays:
    """Fit a prior to everybody else, and save it for `--model` in `folder / subject`."""
    others = [joined(runs) for each, runs in people.items() if each != subject]
    prior = fit_prior(others, make_mirror(MOTOR, CLASSES, 1))
    model = prior_model(prior, MOTOR, CLASSES, hands_prior().about["bands"], {})
    (folder / str(subject) / "models").mkdir(parents=True)
    for name, content in model_files("decoder", model, "").items():
        (folder / str(subject) / name).write_bytes(content)
    return prior


def learning_curve(prior: Arrays, runs: Sequence[Trials], channels: Sequence[str]) -> np.ndarray:
    """Return the accuracy on one run after `OWN_TRIALS` from the others, over all their orders."""
    subset = ChannelSubset(len(MOTOR), [MOTOR.index(name) for name in channels], bands=2)
    mirror, curves = make_mirror(channels, CLASSES, 1), []
    for *earlier, (trials, labels) in permutations(runs):
        stages = [subset.narrowed(prior)]
        for trial, label in zip(*joined(earlier), strict=True):
            stages.append(step(stages[-1], trial, label, mirror))
        decoded = [[scores(stages[n], trial).argmax() for trial in trials] for n in OWN_TRIALS]
        curves.append(np.mean(decoded == labels, axis=1))
    return np.mean(curves, axis=0)


def cost(trials: int) -> float:
    """Return the seconds of CPU for each trial, in a replay of `mi_instant`'s decoder on noise."""
    whole = rtbci.load_protocol("mi_instant")
    alone = whole.model_copy(update={"signals": {"decoder": whole.signals["decoder"]}})
    rng = np.random.default_rng(0)
    info = mne.create_info(MOTOR, 160, "eeg")
    raw = mne.io.RawArray(rng.normal(0, 1e-5, (18, 160 * 5 * trials)), info, verbose="error")
    cues = rng.permutation(np.resize(CLASSES, trials))
    raw.set_annotations(mne.Annotations(5 * np.arange(trials), 0, cues))
    with tempfile.TemporaryDirectory() as out:
        raw.save(file := Path(out) / "noise_raw.fif", verbose="error")
        start = time.process_time()
        rtbci.replay(alone, file, out, markers=",".join(CLASSES))
        return (time.process_time() - start) / trials


def show(title: str, values: Sequence[float] | np.ndarray) -> None:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    print(f"{title}: {np.mean(values):.3f} ± {error:.3f}", flush=True)


def compare(pool: ProcessPoolExecutor, priors: Path) -> None:
    def measure(protocol: str, **options: object) -> np.ndarray:
        one: Callable[[int], float] = partial(accuracy, protocol, data=DATA, **options)
        return np.array(list(pool.map(one, SUBJECTS)))

    show("lotte2017", calibrated := measure("lotte2017"))
    show("mi_instant", instant := measure("mi_instant", priors=priors))
    show("  its lead", instant - calibrated)
    show("mi_instant without R04", instant := measure("mi_instant", priors=priors, runs=RUNS[1:]))
    show("  its lead", instant - calibrated)
    show("mi_instant, labels shuffled", measure("mi_instant", priors=priors, is_shuffled=True))
    show("mi_training", measure("mi_training", priors=priors))
    for reference in ("average", "Cz", "laplacian"):
        options = {"priors": priors, "runs": RUNS[1:], "reference": reference}
        show(f"mi_instant without R04, reference {reference}", measure("mi_instant", **options))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cost", action="store_true", help="time the updates instead")
    if parser.parse_args().cost:
        cost(10)  # imports
        for trials in (60, 600):
            print(f"{trials} trials: {1000 * cost(trials):.0f} ms of CPU for each", flush=True)
        return
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(2) as pool:
        cut = dict(zip(SUBJECTS, pool.map(partial(cut_trials, data=DATA), SUBJECTS), strict=True))
        people = {subject: caps["all"] for subject, caps in cut.items()}
        priors = {subject: prior_without(subject, people, Path(name)) for subject in SUBJECTS}
        for cap, channels in CAPS.items():
            curves = [learning_curve(priors[each], cut[each][cap], channels) for each in SUBJECTS]
            for count, values in zip(OWN_TRIALS, np.transpose(curves), strict=True):
                show(f"{len(channels)} channels, {count} own trials", values)
        compare(pool, Path(name))


if __name__ == "__main__":
    main()
