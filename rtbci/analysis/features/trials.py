"""Cuts the trials of one task, imagery or its preparation, out of a participant's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from rtbci.analysis.features.extraction import STEP_SECONDS, WINDOW_SECONDS
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.analysis.validation import Indices, in_mixed_runs
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing

TASK_PREFIXES = {"imagery": "", "preparation": "prepare_"}
FEWEST_TRIALS = 10  # of each class: one for every outer fold
LONGEST_SECONDS = 10.0
_SLACK_SECONDS = 0.02  # markers jitter, and 2.49 s should not cost a window


@dataclass(frozen=True)
class FeatureTrials:
    epochs: list[Floats]  # each (channels, samples), in the order of recording
    is_second: NDArray[np.bool_]  # which of the two classes
    runs: Indices  # each trial's place among the runs
    cues: list[str | None]
    windows: int


def phases_of(
    task: str, runs: Sequence[LoadedRun], options: FeatureOptions
) -> list[tuple[LoadedRun, LoadedPhase]]:
    names = [name.casefold() for name in _phase_names(task, options)]
    return [(run, phase) for run in runs for phase in run.phases if phase.name.casefold() in names]


def cut_trials(
    task: str, runs: Sequence[LoadedRun], options: FeatureOptions, notes: list[str]
) -> FeatureTrials:
    """Return trials of one length, and add to `notes` what that cost."""
    names, found = _phase_names(task, options), phases_of(task, runs, options)
    where = listing(run.origin for run in runs)
    present = {phase.name.casefold() for _, phase in found}
    if missing := [name for name in names if name.casefold() not in present]:
        raise InputError(
            f"{where}: no phase is called {' or '.join(missing)}. The phases are "
            f"{listing(sorted({phase.name for run in runs for phase in run.phases}))}. "
            "Name them with --markers, like T0=rest,T1=left,T2=right, or choose two with --classes."
        )
    # Not the very shortest: one interrupted trial should not shorten all the others.
    usual = float(np.quantile([phase.duration for _, phase in found], 0.1, method="lower"))
    if usual > LONGEST_SECONDS + _SLACK_SECONDS:
        notes.append(f"Only the first {LONGEST_SECONDS:g} s of each {task} phase are used.")
    steps = (min(usual + _SLACK_SECONDS, LONGEST_SECONDS) - WINDOW_SECONDS) // STEP_SECONDS
    if steps < 0:
        raise InputError(
            f"{where}: phases of {task} last as little as {usual:.2f} s, and one window takes "
            f"{WINDOW_SECONDS:g} s. With --markers, list only the markers that start phases."
        )
    seconds = WINDOW_SECONDS + steps * STEP_SECONDS
    places = {id(run): place for place, run in enumerate(runs)}
    epochs, is_second, of_runs, cues = [], [], [], []
    for run, phase in found:
        epoch = run.epoch(phase.onset, seconds)
        is_whole = phase.duration + _SLACK_SECONDS >= seconds
        if is_whole and epoch is not None and np.ptp(epoch, axis=1).any():
            epochs.append(epoch)
            is_second.append(phase.name.casefold() == names[1].casefold())
            of_runs.append(places[id(run)])
            cues.append(cue_of(phase, options))
    if lost := len(found) - len(epochs):
        notes.append(
            f"{lost} of {len(found)} trials of {task} are left out: they are shorter than "
            f"{seconds:g} s, flat, or have a gap."
        )
    classes, numbers = np.array(is_second, dtype=bool), np.array(of_runs, dtype=np.intp)
    if problem := why_too_few(classes, names):
        raise InputError(f"{where}: {problem}. Give more of this participant's runs.")
    kept = in_mixed_runs(classes, numbers, [run.origin for run in runs], names, notes)
    epochs, cues = list(compress(epochs, kept)), list(compress(cues, kept))
    trials = FeatureTrials(epochs, classes[kept], numbers[kept], cues, int(steps) + 1)
    if problem := why_too_few(trials.is_second, names):
        raise InputError(
            f"{where}: in runs with both classes there are {problem}. Give more such runs."
        )
    return trials


def cue_of(phase: LoadedPhase, options: FeatureOptions) -> str | None:
    values = {name.casefold(): value for name, value in phase.values.items()}
    return values.get(options.cue.strip().casefold())


def why_too_few(is_second: NDArray[np.bool_], names: Sequence[str]) -> str | None:
    """Say why these trials are too few, if they are."""
    first, second = np.bincount(is_second, minlength=2)
    if min(first, second) >= FEWEST_TRIALS:
        return None
    return (
        f"too few usable trials, {first} of {names[0]} and {second} of {names[1]}, "
        f"where each class needs {FEWEST_TRIALS}"
    )


def _phase_names(task: str, options: FeatureOptions) -> list[str]:
    return [TASK_PREFIXES[task] + name for name in options.classes]
