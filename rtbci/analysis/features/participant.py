"""The feature analysis of one participant, on the pooled trials of all their runs.

A "case" is one classification. It has a task (imagery or its preparation), a method (standard or
all-embracing features), and the trials of one cue, or of all if its cue is None.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.analysis.chance import accuracy_interval, add_holm, chance_threshold
from rtbci.analysis.features import selection
from rtbci.analysis.features.cue_tests import kruskal_wallis
from rtbci.analysis.features.discriminant import davies_bouldin
from rtbci.analysis.features.extraction import (
    FEWEST_CHANNELS,
    METHODS,
    Features,
    extract,
    standard_part,
)
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.features.trials import FeatureTrials, cue_of, cut_trials, phases_of, why_too_few
from rtbci.analysis.features.vector import describe_vector
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.arrays import Mask
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.montage.positions import standard_name

MOST_CUES = 8
_CURVE_POINTS = 60


def analyse(runs: Sequence[LoadedRun], options: FeatureOptions) -> Json:
    """Return the accuracy and the best features of every case, and the tests between cues.

    `batch` calls this, in a worker process if there are several participants.
    """
    runs = with_common_channels(runs)
    notes = [note for run in runs for note in run.notes]
    _check_channels(runs[0], notes)
    tasks = {"imagery": cut_trials("imagery", runs, options, notes)}
    _check_cue(runs, options)
    if phases_of("preparation", runs, options):
        try:
            tasks["preparation"] = cut_trials("preparation", runs, options, notes)
        except InputError as error:
            notes.append(f"Preparation is left out. {error}")
    else:
        wanted = " or ".join(f"prepare_{name}" for name in options.classes)
        notes.append(f"Preparation is left out: no phase is called {wanted}.")
    cases, tests = [], []
    for task, trials in tasks.items():
        everything = extract(trials.epochs, runs[0].labels, runs[0].rate, trials.windows, notes)
        parts = standard_part(everything, task, notes), everything
        cues = _usable_cues(task, trials, options, notes)
        for method, features in zip(METHODS, parts, strict=True):
            if features is None:
                continue
            name = {"task": task, "method": method}
            pooled, is_right = _case(features, trials, np.ones_like(trials.is_second), options)
            cases.append(name | {"cue": None} | pooled)
            for cue, is_cued in cues.items():
                cases.append(name | {"cue": cue} | _case(features, trials, is_cued, options)[0])
            if len(cues) > 1:
                # One classifier that is blind to the cue treats all trials alike. Trials of each
                # cue's own classifier would share its luck, and seem to differ far too often.
                by_cue = {cue: is_right[mask].astype(float).tolist() for cue, mask in cues.items()}
                tests.append(name | {"measure": "accuracy"} | kruskal_wallis(by_cue, "trial"))
    add_holm(tests)
    summary = {"cases": cases, "cue_tests": tests, "notes": list(dict.fromkeys(notes))}
    return leading_cases(cases) | summary


def leading_cases(cases: Sequence[Json]) -> Json:
    """Return each method's case for imagery over all cues, without its long lists, or None."""
    leading: Json = dict.fromkeys(METHODS)
    for case in cases:
        if case["task"] == "imagery" and case["cue"] is None:
            leading[case["method"]] = {
                k: v for k, v in case.items() if k not in ("vector", "curve")
            }
    return leading


def _case(
    features: Features, trials: FeatureTrials, is_used: Mask, options: FeatureOptions
) -> tuple[Json, Mask]:
    """Return the figures, and which trials the nested classifier got right."""
    is_second, seed = trials.is_second[is_used], options.seed
    x = features.power[is_used].reshape(len(is_second), -1)
    is_right = selection.nested_hits(x, is_second, seed)
    choice = selection.choose(x, is_second, seed)
    counts, accuracy = np.bincount(is_second).tolist(), float(is_right.mean())
    sizes = {len(choice.columns), *np.geomspace(1, x.shape[1], _CURVE_POINTS).round().astype(int)}
    inflated = selection.accuracy_selected_on_test_trials(x, is_second, seed)
    return {
        "accuracy": accuracy,
        "interval": accuracy_interval(accuracy, len(x)),
        "chance": max(counts) / len(x),
        "chance_threshold": chance_threshold(counts),
        "above_chance": accuracy > chance_threshold(counts),
        "inflated_accuracy_selected_on_test_trials": inflated,
        "trials": dict(zip(options.classes, counts, strict=True)),
        "features": x.shape[1],
        "shrinkage": choice.shrinkage,
        "curve": [(int(size), float(choice.curve[size - 1])) for size in sorted(sizes)],
        **describe_vector(features, choice.columns, davies_bouldin(x, is_second)[choice.columns]),
    }, is_right


def _usable_cues(
    task: str, trials: FeatureTrials, options: FeatureOptions, notes: list[str]
) -> dict[str, Mask]:
    """Return the trials of each cue that has enough of them."""
    cues = sorted({cue for cue in trials.cues if cue is not None})
    if not 2 <= len(cues) <= MOST_CUES:
        notes.append(
            f"Cues are not compared: that takes 2 to {MOST_CUES} values of '{options.cue}', "
            f"and the trials have {listing(cues)}."
        )
        return {}
    if without := trials.cues.count(None):
        notes.append(f"{without} trials of {task} have no '{options.cue}', and are only pooled.")
    usable = {}
    for cue in cues:
        is_cued = np.array([each == cue for each in trials.cues])
        if problem := why_too_few(trials.is_second[is_cued], options.classes):
            notes.append(f"The cue '{cue}' has no result of its own for {task}: {problem}.")
        else:
            usable[cue] = is_cued
    return usable


def _check_channels(run: LoadedRun, notes: list[str]) -> None:
    if len(run.labels) < FEWEST_CHANNELS:
        raise InputError(
            f"{run.origin}: the only usable channel is {listing(run.labels)}. "
            f"Give a recording with at least {FEWEST_CHANNELS}."
        )
    if unknown := [label for label in run.labels if standard_name(label) is None]:
        notes.append(
            f"No position is known for {listing(unknown)}: analysed, but not drawn on the head."
        )


def _check_cue(runs: Sequence[LoadedRun], options: FeatureOptions) -> None:
    """Recordings need not have cues, unless the user asks for one by name."""
    phases = [phase for _, phase in phases_of("imagery", runs, options)]
    if options.cue != FeatureOptions.cue and all(
        cue_of(phase, options) is None for phase in phases
    ):
        varied = sorted({name for phase in phases for name in phase.values})
        raise InputError(
            f"--cue: the trials of {runs[0].origin} do not vary '{options.cue}'. "
            f"They vary: {listing(varied)}. Correct --cue, or leave it out."
        )
