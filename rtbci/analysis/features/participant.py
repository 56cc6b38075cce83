"""The feature analysis of one participant, on the pooled trials of all their runs.

A "case" is one classification. It has a task (imagery or its preparation), a method (standard or
all-embracing features), and the trials of one cue, or of all if its cue is None.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.analysis.chance import add_holm
from rtbci.analysis.features import selection
from rtbci.analysis.features.cue_tests import kruskal_wallis
from rtbci.analysis.features.discriminant import davies_bouldin
from rtbci.analysis.features.extraction import (
    DOMAINS,
    FEWEST_CHANNELS,
    METHODS,
    Features,
    extract,
    standard_part,
)
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.features.sessions import judge_next_session, usable_sessions, with_sessions
from rtbci.analysis.features.trials import FeatureTrials, cue_of, cut_trials, phases_of, why_too_few
from rtbci.analysis.features.vector import describe_vector
from rtbci.analysis.ica import EYES_AND_HEART, remove_in_each_session
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.analysis.validation import CHANCE, TrialDesign, design_of, in_mixed_runs
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.montage.positions import standard_name

MOST_CUES = 8
SHUFFLES = 5
_CURVE_POINTS = 60

Designs = dict[str | None, tuple[Mask, TrialDesign]]  # by cue: its trials, and their design


def analyse(runs: Sequence[LoadedRun], options: FeatureOptions) -> Json:
    """Return the accuracy and the best features of every case, and the tests between cues.

    `batch` calls this, in a worker process if there are several participants.
    """
    runs, ica = with_sessions(with_common_channels(runs), options.sessions), None
    if options.ica:
        cut_trials("imagery", runs, options, [])  # a wrong name is reported before the slow fit
        runs, ica = remove_in_each_session(runs, options.seed, EYES_AND_HEART)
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
    cases, tests, next_session = [], [], []
    for task, trials in tasks.items():
        everything = extract(trials.epochs, runs[0].labels, runs[0].rate, trials.windows, notes)
        parts = standard_part(everything, task, notes), everything
        designs = _designs(task, trials, [run.origin for run in runs], options, notes)
        pooled = designs[None][1]
        sessions = usable_sessions([runs[n].session for n in trials.runs], trials.is_second, notes)
        for method, features in zip(METHODS, parts, strict=True):
            if features is None:
                continue
            name = {"task": task, "method": method}
            x = features.power.reshape(len(features.power), -1)
            judged, cue_test = judge_cases(x, designs, options.seed)
            matched = matched_dispersions(features, x, designs, options.seed)
            for cue, case in judged.items():
                described = _describe(features, x, *designs[cue], options)
                described["matched_dispersion"] = matched.get(cue)
                if cue is None:
                    shuffled = shuffled_dispersion(features, x, pooled, options.seed)
                    described["shuffled_dispersion"] = shuffled
                cases.append(name | {"cue": cue} | case | described)
            tests += [name | cue_test] if cue_test else []
            if len(sessions) > 1:
                later = judge_next_session(x, pooled, sessions, options.seed)
                next_session.append(name | {"cue": None} | later)
    add_verdicts(cases)
    add_verdicts(next_session)
    add_holm(tests)
    summary = {"cases": cases, "cue_tests": tests, "next_session": next_session, "ica": ica}
    return leading_cases(cases) | summary | {"notes": list(dict.fromkeys(notes))}


def judge_cases(x: Floats, designs: Designs, seed: int) -> tuple[dict[str | None, Json], Json]:
    """Return the nested accuracy of all trials and of each cue's, and any test between cues."""
    cases, is_right = {}, {}
    for cue, (is_used, design) in designs.items():
        says_second = selection.nested_predictions(design.centred(x[is_used]), design, seed)
        case = design.judge(says_second) | {"chance": CHANCE, "held_out": design.held_out}
        cases[cue] = case | {"chance_threshold": case["significance_bound"]}
        is_right[cue] = (says_second == design.is_second).astype(float)
    # One classifier that is blind to the cue treats all trials alike. Trials of each cue's own
    # classifier would share its luck, and seem to differ far too often.
    by_cue = {c: is_right[None][mask].tolist() for c, (mask, _) in designs.items() if c is not None}
    if len(by_cue) < 2:
        return cases, {}
    return cases, {"measure": "accuracy"} | kruskal_wallis(by_cue, "trial")


def matched_dispersions(
    features: Features, x: Floats, designs: Designs, seed: int
) -> dict[str | None, Json]:
    """Return the dispersion of each cue's vector, when all are chosen from equally many trials.

    A vector's size, and with it its dispersion, depends on the number of trials. On noise, 22
    trials gave 29 features and 20 gave 17, which a group's test took for an effect of the cue.
    """
    by_cue = {cue: each for cue, each in designs.items() if cue is not None}
    if len(by_cue) < 2:
        return {}
    fewest = np.min([np.bincount(design.is_second) for _, design in by_cue.values()], axis=0)
    rng, dispersions = np.random.default_rng(seed), dict[str | None, Json]()
    for cue, (is_used, design) in by_cue.items():
        classes = np.flatnonzero(~design.is_second), np.flatnonzero(design.is_second)
        drawn = [rng.permutation(own)[:n] for own, n in zip(classes, fewest, strict=True)]
        kept = np.sort(np.concatenate(drawn))
        runs = np.unique(design.runs[kept], return_inverse=True)[1]
        own = TrialDesign(design.is_second[kept], runs, np.arange(len(kept)))
        centred = own.centred(x[is_used][kept])
        dispersions[cue] = chosen_dispersion(features, centred, own.is_second, seed)
    return dispersions


def shuffled_dispersion(features: Features, x: Floats, design: TrialDesign, seed: int) -> Json:
    """Return the mean dispersion of the vectors that shuffled classes choose.

    Methods and tasks offer different numbers of features, so their vectors can differ in size and
    dispersion on noise too. A group compares what is left after taking this away.
    """
    rng, x = np.random.default_rng(seed), design.centred(x)
    each = [chosen_dispersion(features, x, design.shuffled(rng), seed) for _ in range(SHUFFLES)]
    return {domain: float(np.mean([own[domain] for own in each])) for domain in DOMAINS}


def chosen_dispersion(features: Features, x: Floats, is_second: Mask, seed: int) -> Json:
    columns = selection.choose(x, is_second, seed).columns
    dispersion: Json = describe_vector(features, columns, np.zeros(len(columns)))["dispersion"]
    return dispersion


def add_verdicts(cases: Sequence[Json]) -> None:
    """Say of each case whether it is `above_chance`. Pooled cases are one family, cues another."""
    for is_pooled in (True, False):
        add_holm(case for case in cases if (case["cue"] is None) == is_pooled)
    for case in cases:
        case["above_chance"] = case.pop("is_significant") and case["accuracy"] > CHANCE


def leading_cases(cases: Sequence[Json]) -> Json:
    """Return each method's case for imagery over all cues, without its long lists, or None."""
    leading: Json = dict.fromkeys(METHODS)
    for case in cases:
        if case["task"] == "imagery" and case["cue"] is None:
            leading[case["method"]] = {
                k: v for k, v in case.items() if k not in ("vector", "curve")
            }
    return leading


def _describe(
    features: Features, x: Floats, is_used: Mask, design: TrialDesign, options: FeatureOptions
) -> Json:
    """Return the vector that all of a case's trials choose, and the paper's accuracy."""
    is_second, seed = design.is_second, options.seed
    inflated = selection.accuracy_selected_on_test_trials(x[is_used], is_second, seed)
    x = design.centred(x[is_used])
    choice = selection.choose(x, is_second, seed)
    counts = np.bincount(is_second).tolist()
    sizes = {len(choice.columns), *np.geomspace(1, x.shape[1], _CURVE_POINTS).round().astype(int)}
    return {
        selection.INFLATED: inflated,
        "trials": dict(zip(options.classes, counts, strict=True)),
        "features": x.shape[1],
        "shrinkage": choice.shrinkage,
        "curve": [(int(size), float(choice.curve[size - 1])) for size in sorted(sizes)],
        **describe_vector(features, choice.columns, davies_bouldin(x, is_second)[choice.columns]),
    }


def _designs(
    task: str,
    trials: FeatureTrials,
    origins: Sequence[str],
    options: FeatureOptions,
    notes: list[str],
) -> Designs:
    """Return the design of all trials, and of each cue that has enough of them."""
    try:
        pooled = design_of(trials.is_second, trials.runs, notes)
    except InputError as error:
        raise InputError(f"{listing(origins)}: {error}") from error
    designs: Designs = {None: (np.ones_like(trials.is_second), pooled)}
    cues = sorted({cue for cue in trials.cues if cue is not None})
    if not 2 <= len(cues) <= MOST_CUES:
        notes.append(
            f"Cues are not compared: that takes 2 to {MOST_CUES} values of '{options.cue}', "
            f"and the trials have {listing(cues)}."
        )
        return designs
    if without := trials.cues.count(None):
        notes.append(
            f"{without} trials of {task} have no '{options.cue}', so they count only in the "
            "result over all cues."
        )
    for cue in cues:
        is_used = np.array([each == cue for each in trials.cues])
        try:
            is_second, runs = trials.is_second[is_used], trials.runs[is_used]
            is_used[np.flatnonzero(is_used)] = in_mixed_runs(
                is_second, runs, origins, options.classes, []
            )
            if problem := why_too_few(trials.is_second[is_used], options.classes):
                raise InputError(f"{problem}.")
            designs[cue] = is_used, design_of(trials.is_second[is_used], trials.runs[is_used], [])
        except InputError as error:
            notes.append(f"The cue '{cue}' has no result of its own for {task}: {error}")
    return designs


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
