"""Group statistics of the feature analysis. Each participant counts once, whatever their trials."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

import numpy as np

from rtbci.analysis.chance import add_holm, group_above, mean_interval
from rtbci.analysis.features.contrasts import Cases, Key, compare_cases
from rtbci.analysis.features.cue_tests import (
    FEWEST_PARTICIPANTS,
    kruskal_wallis,
    paired_p,
)
from rtbci.analysis.features.extraction import DOMAINS, METHODS
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.features.participant import add_verdicts, leading_cases
from rtbci.analysis.features.selection import INFLATED
from rtbci.analysis.validation import CHANCE
from rtbci.errors import listing
from rtbci.messages import Json


def combine(results: Mapping[str, Json], arms: Mapping[str, str], options: FeatureOptions) -> Json:
    """Return the group's results, from what `participant.analyse` gave for each participant."""
    found: dict[Key, dict[str, Json]] = defaultdict(dict)
    for participant, result in results.items():
        for case in result["cases"]:
            found[case["task"], case["method"], case["cue"]][participant] = case
    keys = sorted(found, key=lambda key: (key[0], METHODS.index(key[1]), key[2] or ""))
    cases = [
        dict(zip(("task", "method", "cue"), key, strict=True)) | _mean_case(found[key], arms)
        for key in keys
    ]
    add_verdicts(cases)
    notes: list[str] = []
    tests = []
    for task, method, _ in (key for key in keys if key[2] is None):
        by_cue = {k[2]: found[k] for k in keys if k[:2] == (task, method) and k[2] is not None}
        tests += [{"task": task, "method": method} | test for test in _cue_tests(by_cue, notes)]
    of_accuracy = [test for test in tests if test["measure"] == "accuracy"]
    of_dispersion = [test for test in tests if test["measure"] != "accuracy"]
    add_holm(of_accuracy)
    add_holm(of_dispersion)
    return leading_cases(cases) | {
        "cases": cases,
        **compare_cases(found),
        "next_session": judge_next_sessions(results, notes),
        "cue_tests": of_accuracy + of_dispersion,
        "notes": list(dict.fromkeys(notes)),
    }


def _mean_case(by_participant: Cases, arms: Mapping[str, str]) -> Json:
    cases = list(by_participant.values())
    shares = {d: _mean_shares([case["shares"][d] for case in cases]) for d in DOMAINS}
    by_arm = defaultdict(list)
    for participant, case in by_participant.items():
        if participant in arms:
            by_arm[arms[participant]].append(case["accuracy"])
    return _mean_accuracy(cases) | {
        INFLATED: _mean(case[INFLATED] for case in cases),
        "size": float(np.median([case["size"] for case in cases])),
        "dispersion": {d: _mean(case["dispersion"][d] for case in cases) for d in DOMAINS},
        "shares": shares,
        "modes": {d: max(shares[d], key=shares[d].__getitem__) for d in DOMAINS},
        "mode_counts": {d: dict(Counter(case["modes"][d] for case in cases)) for d in DOMAINS},
        "by_arm": {arm: _estimate(values) for arm, values in sorted(by_arm.items())},
    }


def _mean_accuracy(cases: Sequence[Json]) -> Json:
    accuracies = [case["accuracy"] for case in cases]
    mean, low, high = mean_interval(accuracies)
    return {
        "accuracy": mean,
        "interval": np.clip([low, high], 0, 1).tolist(),
        "chance": CHANCE,
        "p": group_above(accuracies, CHANCE, [case["p"] for case in cases]),
        "n": len(cases),
        "n_above_chance": sum(case["above_chance"] for case in cases),
    }


def _mean_shares(shares: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Average shares by name. A place, band or time that a participant lacks counts as 0."""
    names = dict.fromkeys(name for each in sorted(shares, key=len, reverse=True) for name in each)
    return {name: _mean(each.get(name, 0.0) for each in shares) for name in names}


def judge_next_sessions(results: Mapping[str, Json], notes: list[str]) -> list[Json]:
    found = defaultdict(list)
    for result in results.values():
        for case in result["next_session"]:
            found[case["task"], case["method"]].append(case)
    if found and (lacking := [who for who, own in results.items() if not own["next_session"]]):
        notes.append(f"The test on the next session lacks participant(s) {listing(lacking)}.")
    cases = [
        {"task": task, "method": method, "cue": None} | _mean_accuracy(own)
        for (task, method), own in found.items()
    ]
    add_verdicts(cases)
    return cases


def _cue_tests(by_cue: Mapping[str, Cases], notes: list[str]) -> list[Json]:
    if len(by_cue) < 2:
        return []
    everyone = sorted({participant for cases in by_cue.values() for participant in cases})
    complete = [p for p in everyone if all(p in cases for cases in by_cue.values())]
    if len(complete) < FEWEST_PARTICIPANTS:
        notes.append(
            f"A test between cues needs {FEWEST_PARTICIPANTS} participants who have every cue, "
            f"and is left out where there are {len(complete)}."
        )
        return []
    tests = []
    for measure in ("accuracy", *DOMAINS):
        values = {cue: [_value(by_cue[cue][p], measure) for p in complete] for cue in by_cue}
        if np.isfinite(list(values.values())).all():
            name = measure if measure == "accuracy" else f"dispersion in {measure}"
            test = kruskal_wallis(values, "participant")
            tests.append({"measure": name, **test, "p_paired": paired_p(values)})
    return tests


def _value(case: Json, measure: str) -> float:
    value = (case if measure == "accuracy" else case["matched_dispersion"] or {}).get(measure)
    return np.nan if value is None else float(value)


def _estimate(values: Sequence[float]) -> Json:
    mean, low, high = mean_interval(values)
    return {"n": len(values), "mean": mean, "interval": (low, high)}


def _mean(values: Iterable[float | None]) -> float:
    known = [value for value in values if value is not None and math.isfinite(value)]
    return fmean(known) if known else math.nan
