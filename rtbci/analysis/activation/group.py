"""Group statistics of activation: each measure against zero, by condition and by run order."""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy import stats

from rtbci.analysis.activation import maps
from rtbci.analysis.activation.factors import Factor, find_factors, orders_of
from rtbci.analysis.activation.feedback import compare_with_feedback
from rtbci.analysis.activation.measures import (
    block_spread,
    describe,
    estimate,
    in_order,
    tested_mean,
    tested_part,
)
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.activation.verdicts import LEAST_PARTICIPANTS, NO_SPREAD, against_zero
from rtbci.analysis.chance import add_holm
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing
from rtbci.messages import Json


def combine(results: dict[str, Json], arms: dict[str, str], options: ActivationOptions) -> Json:
    """Return the group's results, from what `participant.analyse` gave for each participant's ID.

    Holm's families are the tests against zero over all runs, those of single levels, the ANOVAs,
    the tests of all feedback runs against the runs without, and those of single feedback runs.
    """
    _refuse_shared_volumes(results)
    notes: list[str] = []
    if len(results) < LEAST_PARTICIPANTS:
        notes.append(f"Group tests are left out: they need {LEAST_PARTICIPANTS} participants.")
    factors = find_factors({person: own["run_names"] for person, own in results.items()}, notes)
    tasks, roles = {}, {person: own["run_roles"] for person, own in results.items()}
    for task in sorted({task for own in results.values() for task in own["tasks"]}):
        people = {p: own["tasks"][task] for p, own in results.items() if task in own["tasks"]}
        if lacking := [person for person in results if person not in people]:
            notes.append(
                f"Left out for having no usable '{task}' phase: participant(s) {listing(lacking)}."
            )
        tasks[task] = _of_task(task, people, arms, factors, roles, notes)
    every = [measure for task in tasks.values() for measure in task["measures"].values()]
    add_holm([measure["test"] for measure in every if measure["test"]])
    add_holm([by["anova"] for measure in every for by in measure["by"].values() if by["anova"]])
    levels = (by["against_zero"] for measure in every for by in measure["by"].values())
    add_holm(test for tests in levels for test in tests.values() if test)
    of_feedback = [test for measure in every for test in measure["feedback"]]
    for is_pooled in (True, False):
        add_holm(test for test in of_feedback if (test["feedback"] is None) == is_pooled)
    if not of_feedback:
        notes.append(
            f"Feedback runs are not compared with runs without: that takes {LEAST_PARTICIPANTS} "
            "participants with both. Name them with --training, and --baseline or --transfer."
        )
    return {"tasks": tasks, "notes": list(dict.fromkeys(notes))}


def repeated_anova(table: Floats) -> Json | None:
    """Return a one-way repeated-measures ANOVA of a table (participants, levels) without NaN.

    `p` has Greenhouse and Geisser's correction: both degrees of freedom are multiplied by ε =
    tr(S)² / ((k − 1) Σ S²), where S is the double-centred covariance of the k levels. The result is
    None with too few participants, or with no spread.
    """
    import pandas
    from statsmodels.stats.anova import AnovaRM

    people, levels = table.shape
    if people < LEAST_PARTICIPANTS:
        return None
    spread = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    if np.trace(spread) < NO_SPREAD:
        return None
    person, level = np.indices(table.shape).reshape(2, -1)
    long = pandas.DataFrame({"value": table.ravel(), "person": person, "level": level})
    f, df, df_error, p = AnovaRM(long, "value", "person", ["level"]).fit().anova_table.iloc[0]
    epsilon = np.trace(spread) ** 2 / ((levels - 1) * np.sum(spread**2))
    return {
        "n": people,
        "F": float(f),
        "df": [round(df), round(df_error)],
        "epsilon": float(epsilon),
        "p_sphericity_assumed": float(p),
        "p": float(stats.f.sf(f, epsilon * df, epsilon * df_error)),
        "partial_eta_squared": float(f * df / (f * df + df_error)),
    }


def _refuse_shared_volumes(results: dict[str, Json]) -> None:
    counts = Counter(folder for own in results.values() for folder in own["volumes_read"])
    if shared := [folder for folder, count in counts.items() if count > 1]:
        raise InputError(
            f"--volumes: {shared[0]} would count for several participants, whose runs have the "
            "same name. Give each run's path in place of its name."
        )


def _of_task(
    task: str,
    people: dict[str, Json],
    arms: dict[str, str],
    factors: list[Factor],
    roles: dict[str, list[str | None]],
    notes: list[str],
) -> Json:
    measures = {}
    for key in in_order(key for own in people.values() for key in own["measures"]):
        having = {person: own for person, own in people.items() if key in own["measures"]}
        means = {person: own["measures"][key]["mean"] for person, own in having.items()}
        is_tested = not describe(key).is_in_sample
        by = {f.name: _compare(key, having, f) for f in factors if is_tested}
        for name, comparison in by.items():
            if comparison["incomplete"]:
                notes.append(
                    f"Left out of an ANOVA by {name} for '{task}', as they lack a run or its "
                    f"values: participant(s) {listing(comparison['incomplete'])}. Each paired "
                    "test uses all who have both runs."
                )
        if is_tested and (lacking := [person for person in people if person not in having]):
            notes.append(
                f"No {describe(key).title} for '{task}': participant(s) {listing(lacking)}."
            )
        tested = estimate(tested_part(own["measures"][key])["mean"] for own in having.values())
        measures[key] = estimate(means.values()) | {
            **({"above_shifted": tested} if key == "eeg_laterality" else {}),
            "ids": list(means),
            "test": against_zero(np.array(tested["values"])) if is_tested else None,
            "by": {name: each for name, each in by.items() if len(each["levels"]) >= 2},
            "feedback": compare_with_feedback(key, having, roles, factors) if is_tested else [],
            "arms": {
                arm: estimate(mean for person, mean in means.items() if arms.get(person) == arm)
                for arm in sorted(set(arms.values()))
            },
        }
    fits = {person: own["csp"] for person, own in people.items() if own["csp"]}
    conditions = next((factor.levels for factor in factors if factor.name == "condition"), [])
    return {
        "measures": measures,
        "beyond_chance": [person for person, fit in fits.items() if fit["is_significant"]],
        "rises": [person for person, fit in fits.items() if fit["direction"] == "rise"],
        "maps": maps.average([own["maps"] for own in people.values()]),
        "maps_by_condition": {name: _condition_maps(people, name) for name in conditions},
    }


def _condition_maps(people: dict[str, Json], name: str) -> Json | None:
    each = ([run["maps"] for run in own["runs"] if run["name"] == name] for own in people.values())
    return maps.average([maps.average(own) for own in each])


def _compare(key: str, people: dict[str, Json], factor: Factor) -> Json:
    """Compare one measure between a factor's levels, by an ANOVA and paired tests on z-scores."""
    table = np.array([_level_means(key, own, factor, person) for person, own in people.items()])
    is_there = np.isfinite(table).sum(axis=0) >= max(2, len(people) / 2)
    table, levels = table[:, is_there], [factor.levels[i] for i in np.flatnonzero(is_there)]
    blocks = [np.array(own["measures"][key]["values"]) for own in people.values()]
    spreads = np.array([block_spread(key, own) for own in people.values()])
    scores = (table - np.array([own.mean() for own in blocks])[:, None]) / spreads[:, None]
    is_complete = np.isfinite(scores).all(axis=1)
    pairs = []
    for a, b in combinations(range(len(levels)), 2):
        has_both = np.isfinite(scores[:, [a, b]]).all(axis=1)
        if test := against_zero((scores[:, b] - scores[:, a])[has_both]):
            difference = estimate((table[:, b] - table[:, a])[has_both])
            pairs.append({"first": levels[a], "second": levels[b], "difference": difference} | test)
    add_holm(pairs)
    return {
        "levels": {level: estimate(column) for level, column in zip(levels, table.T, strict=True)},
        "against_zero": {level: _level_test(key, people, factor, level) for level in levels},
        "z_scores": dict(zip(people, scores, strict=True)),
        "incomplete": [p for p, whole in zip(people, is_complete, strict=True) if not whole],
        "anova": repeated_anova(scores[is_complete]) if len(levels) >= 2 else None,
        "pairs": pairs,
    }


def _level_test(key: str, people: dict[str, Json], factor: Factor, level: str) -> Json | None:
    orders = orders_of(factor.of_runs, level)
    means = np.array([tested_mean(key, task, orders[person]) for person, task in people.items()])
    return against_zero(means[np.isfinite(means)])


def _level_means(key: str, task: Json, factor: Factor, person: str) -> Floats:
    values: dict[str | None, list[float]] = {}
    for run in task["runs"]:
        if key in run["measures"]:
            level = factor.of_runs[person][run["order"] - 1]
            values.setdefault(level, []).extend(run["measures"][key]["values"])
    return np.array([np.mean(values.get(level, [np.nan])) for level in factor.levels])
