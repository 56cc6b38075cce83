"""Draws for `features` and `connectivity`, which both tell two classes of trials apart.

Each trial's features are computed once in several versions: as cued, at two later onsets, and with
a planted effect. A draw picks a version and a class for each trial.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.claims.imagery import CHANNELS, NULLS, PEOPLE, PLANTED, runs_of
from rtbci.analysis import features
from rtbci.analysis.chance import add_holm
from rtbci.analysis.connectivity import ConnectivityOptions
from rtbci.analysis.connectivity.forest import validate
from rtbci.analysis.connectivity.graphs import measure_graphs
from rtbci.analysis.connectivity.group import judge_group
from rtbci.analysis.connectivity.measures import DIRECTED, connectivity
from rtbci.analysis.connectivity.participant import compare_graphs, feature_sets, judge_sets
from rtbci.analysis.connectivity.trials import ConnectivityTrials, cut_trial
from rtbci.analysis.features.extraction import DOMAINS, METHODS, Features, extract
from rtbci.analysis.features.participant import add_verdicts, judge_cases, matched_dispersions
from rtbci.analysis.features.selection import INFLATED
from rtbci.analysis.features.vector import describe_vector
from rtbci.analysis.runs import LoadedRun
from rtbci.analysis.validation import Indices, TrialDesign, design_of, in_mixed_runs
from rtbci.arrays import Floats
from rtbci.messages import Json

STREAKS = "cues in streaks"
TWO_CUES = "shuffled cues of two modalities"
ONE_CUE_WORKS = f"{PLANTED} under one of two modalities"
NOT_STANDARD = f"{PLANTED} outside the standard features"
POWER_ALONE = f"{PLANTED} in power alone"
TRIALS = 14  # of each run: the last would not fit with a later onset
RUNS = np.repeat(np.arange(3), TRIALS)
DELAYS = (0.0, 2.8, 5.5)  # seconds
WITH_EFFECT = len(DELAYS)  # the number of that version
FOREST = ConnectivityOptions(trees=5)


class Drawn(NamedTuple):
    rows: Indices  # among all versions of all trials
    design: TrialDesign
    drift: float  # the SD of a run's offset, in SDs of a feature


def draw_trials(kind: str, rng: np.random.Generator) -> Drawn:
    is_second = np.concatenate([rng.permutation(TRIALS) < TRIALS // 2 for _ in range(3)])
    versions, is_kept = np.zeros(len(RUNS), int), np.ones(len(RUNS), bool)
    if kind == "shifted schedules":  # someone's real order of cues, from another trial on
        cues = [np.array(cued(run)[1]) for run in runs_of(PEOPLE[rng.integers(2)])]
        rolled = [np.roll(each, rng.integers(2, TRIALS - 1)) ^ rng.integers(2) for each in cues]
        is_second, versions = np.concatenate(rolled) == 1, rng.integers(1, len(DELAYS), 3)[RUNS]
    elif kind == "unequal loss of epochs":
        is_kept = rng.random(len(RUNS)) > np.where(is_second, 0.3, 0.05)
    elif kind == "unequal sides":
        is_second = np.concatenate([rng.permutation(TRIALS) < 4 for _ in range(3)])
    elif kind == "drift between runs":  # which also differ in their share of each class
        is_second = np.concatenate([rng.permutation(TRIALS) < count for count in (3, 7, 11)])
    elif kind == STREAKS:
        is_second = (np.arange(len(RUNS)) + rng.integers(10)) // 5 % 2 == 1
    elif kind.startswith(PLANTED):
        versions = WITH_EFFECT * is_second
    origins, names = ["1", "2", "3"], FOREST.classes
    trials = np.flatnonzero(is_kept)
    trials = trials[in_mixed_runs(is_second[trials], RUNS[trials], origins, names, [])]
    design = design_of(is_second[trials], RUNS[trials], [])
    return Drawn(versions[trials] * len(RUNS) + trials, design, float(kind == "drift between runs"))


def cued(run: LoadedRun) -> tuple[list[float], list[bool]]:
    trials = [phase for phase in run.phases if phase.name != "rest"][:TRIALS]
    return [phase.onset for phase in trials], [phase.name == "right" for phase in trials]


def trial_versions(person: int) -> list[tuple[LoadedRun, float]]:
    """Return each version of each trial as a run and an onset."""
    runs = runs_of(person)
    variants = [(runs, delay) for delay in DELAYS] + [(list(map(_with_rhythm, runs)), 0.0)]
    return [(run, at + delay) for own, delay in variants for run in own for at in cued(run)[0]]


def _with_rhythm(run: LoadedRun) -> LoadedRun:
    """Add a wave near 10 Hz, 0.4 times as large as the EEG, that travels over the left channels."""
    samples = run.eeg.shape[1]
    wander = np.cumsum(np.random.default_rng(0).normal(0, 0.1, samples))
    phase = 2 * np.pi * 10.5 * np.arange(samples) / run.rate + wander
    eeg = run.eeg.copy()
    eeg[:3] += 0.4 * np.nanstd(eeg) * np.sqrt(2) * np.sin(phase + np.arange(3)[:, None])
    return replace(run, eeg=eeg)


def drifted(values: Floats, drawn: Drawn, rng: np.random.Generator) -> Floats:
    offsets = drawn.drift * np.nanstd(values, axis=0) * rng.normal(size=(3, *values.shape[1:]))
    return values + offsets[drawn.design.runs]


@cache
def band_power(person: int) -> dict[str, Features]:
    epochs = [run.epoch(onset, 2.0) for run, onset in trial_versions(person)]
    full = extract(epochs, CHANNELS, runs_of(person)[0].rate, 7, [])
    power, bands, starts = full.power[:, :, 2:6, 4::2], full.bands[2:6], full.starts[4::2]
    return {
        "standard": Features(power[:, 3:], full.places[3:], bands, starts),
        "all_embracing": Features(power, full.places, bands, starts),
    }


def draw_features(kind: str, person: int, rng: np.random.Generator) -> Json:
    drawn = draw_trials(kind, rng)
    is_second, runs = drawn.design.is_second, drawn.design.runs
    designs, rows = {None: (np.ones(len(runs), bool), drawn.design)}, drawn.rows
    if kind in (TWO_CUES, ONE_CUE_WORKS):
        is_heard = np.zeros(len(runs), bool)
        for is_own in (is_second, ~is_second):
            is_heard[np.flatnonzero(is_own)[::2]] = True
        for cue, is_cued in {"heard": is_heard, "seen": ~is_heard}.items():
            designs[cue] = is_cued, design_of(is_second[is_cued], runs[is_cued], [])
        rows = np.where(is_heard, rows % len(RUNS), rows)
    cases, tests = [], []
    for method in METHODS:
        part, name = band_power(person)[method], {"task": "imagery", "method": method}
        own = rows % len(RUNS) if (kind, method) == (NOT_STANDARD, "standard") else rows
        x = drifted(part.power[own].reshape(len(rows), -1), drawn, rng)
        judged, test = judge_cases(x, designs, 0)
        matched = matched_dispersions(part, x, designs, 0)
        for cue, case in judged.items():
            untested = describe_vector(part, np.arange(1), np.zeros(1)) | {INFLATED: np.nan}
            tested = case | {"matched_dispersion": matched.get(cue)}
            tested["shuffled_dispersion"] = dict.fromkeys(DOMAINS)  # `paper_draws` draws it
            cases.append(name | {"cue": cue} | untested | tested)
        tests += [name | test] if test else []
    add_verdicts(cases)
    add_holm(tests)
    return {"cases": cases, "cue_tests": tests, "next_session": []}


def combine_features(results: dict[str, Json]) -> Json:
    # The paired p fills a column and decides nothing, and with ties SciPy takes a second for it.
    with patch("rtbci.analysis.features.group.paired_p", return_value=np.nan):
        return features.combine(results, {}, features.Options())


def feature_claims(result: Json) -> dict[str, bool]:
    pooled = [case["above_chance"] for case in result["cases"] if case["cue"] is None]
    if len(pooled) == len(result["cases"]):
        claims = {"any features above chance": any(pooled)}
        for contrast in result.get("contrasts", ()):
            low, high = contrast["interval"]
            claims["the methods' difference excludes 0"] = low > 0 or high < 0
        return claims
    differing = {test["measure"] for test in result["cue_tests"] if test["is_significant"]}
    claims = {
        "any cue above chance": any(
            case["above_chance"] for case in result["cases"] if case["cue"]
        ),
        "cues differ in accuracy": "accuracy" in differing,
    }
    if "contrasts" in result:
        claims["cues differ in dispersion"] = any(
            f"dispersion in {d}" in differing for d in DOMAINS
        )
    return claims


@cache
def _coupling(person: int) -> tuple[np.ndarray, Json, Json]:
    signals = np.array([cut_trial(run, onset, FOREST) for run, onset in trial_versions(person)])
    matrices = connectivity(signals, FOREST.order)
    graphs = {name: measure_graphs(each, name in DIRECTED) for name, each in matrices.items()}
    return signals, matrices, graphs


def draw_connectivity(kind: str, person: int, rng: np.random.Generator) -> Json:
    rows, design, drift = drawn = draw_trials(kind, rng)
    signals, matrices, graphs = _coupling(person)
    gains = np.exp(0.3 * drift * rng.normal(size=(3, len(CHANNELS), 1)))[design.runs]
    classes = design.is_second.astype(int)
    trials = ConnectivityTrials(gains * signals[rows], classes, (), (), CHANNELS, 0, design, ())
    rows = rows % len(RUNS) if kind == POWER_ALONE else rows
    sets = feature_sets(trials, {k: drifted(v[rows], drawn, rng) for k, v in matrices.items()})
    predictions = {name: validate(each, design, FOREST) for name, each in sets.items()}
    own = {
        name: replace(g, shapes={k: drifted(v[rows], drawn, rng) for k, v in g.shapes.items()})
        for name, g in graphs.items()
    }
    return judge_sets(predictions, design) | {"graphs": compare_graphs(own, design)}


def connectivity_claims(result: Json) -> dict[str, bool]:
    shapes = [test for each in result["graphs"].values() for test in each.values()]
    families = {
        "PLV above chance": [result["tests"]["plv"]],
        "any set above chance": list(result["tests"].values()),
        "the networks differ": shapes,
        "a set differs from PLV": list(result.get("against_plv", {}).values()),
    }
    return {
        k: any(test["is_significant"] for test in tests) for k, tests in families.items() if tests
    }


ANALYSES = {
    "features": (
        (*NULLS, STREAKS, TWO_CUES, f"{PLANTED} rhythm", NOT_STANDARD, ONE_CUE_WORKS),
        draw_features,
        combine_features,
        feature_claims,
    ),
    "connectivity": (
        (*NULLS, f"{PLANTED} rhythm", POWER_ALONE),
        draw_connectivity,
        lambda results: judge_group(list(results.values())),
        connectivity_claims,
    ),
}
