import numpy as np
import pandas
import pingouin
import pytest
from scipy.stats import zscore

from rtbci.analysis.activation import ActivationOptions, combine
from rtbci.analysis.activation.measures import estimate
from rtbci.analysis.batch import as_plain
from rtbci.errors import InputError
from rtbci.report.activation import make_page


@pytest.fixture(autouse=True)
def _no_collection(monkeypatch):
    """statsmodels collects the garbage for every Holm correction, which is most of the time."""
    monkeypatch.setattr("gc.collect", lambda *_: 0)


def participant(runs):
    """Take pairs of a run's name and its blocks' ERD."""
    entries = [
        {"name": name, "order": order, "measures": {"erd": estimate(values)}, "maps": None}
        for order, (name, values) in enumerate(runs, 1)
    ]
    measures = {"erd": estimate(np.concatenate([values for _, values in runs]))}
    task = {"measures": measures, "csp": None, "maps": None, "runs": entries}
    names = [name for name, _ in runs]
    roles = [{"pre": "baseline", "post": "transfer"}.get(name, "training") for name in names]
    return {"tasks": {"right": task}, "run_names": names, "run_roles": roles, "volumes_read": []}


def study(seed, in_c=0.0, per_run=0.0, level=0.0, people=12):
    """Counterbalanced, with participants who differ in level and in scale."""
    rng, runs = np.random.default_rng(seed), {}
    for person in range(people):
        offset, scale = rng.normal(level, 1), rng.uniform(0.5, 2)
        runs[f"p{person}"] = [
            (name, scale * rng.normal(offset + in_c * (name == "C") + per_run * place, 1, 10))
            for place, name in enumerate(np.roll(["A", "B", "C"], person).tolist())
        ]
    return runs


def combined(runs):
    people = {person: participant(own) for person, own in runs.items()}
    results = combine(people, {}, ActivationOptions()) | {
        "participants": people,
        "options": vars(ActivationOptions()),
    }
    results = as_plain(results)
    return results, results["tasks"]["right"]["measures"]["erd"]


@pytest.mark.parametrize("factor", ["condition", "order"])
def test_a_known_effect_agrees_with_pingouin(factor):
    is_condition = factor == "condition"
    runs = study(0, in_c=1.0 * is_condition, per_run=0.5 * (not is_condition), level=2)
    rows = [
        (person, name if is_condition else f"run {place + 1}", scores.mean())
        for person, own in runs.items()
        for place, ((name, _), scores) in enumerate(
            zip(own, zscore([values for _, values in own], axis=None, ddof=1), strict=True)
        )
    ]
    wide = pandas.DataFrame(rows, columns=["id", "level", "z"]).pivot_table("z", "id", "level")

    results, erd = combined(runs)

    def plain(table):
        return table.rename(columns=lambda name: name.replace("-", "_"))

    ours = erd["by"][factor]
    theirs = plain(pingouin.rm_anova(wide, correction=True, effsize="np2")).iloc[0]
    keys = ("F", "p_sphericity_assumed", "p", "epsilon", "partial_eta_squared")
    expected = theirs[["F", "p_unc", "p_GG_corr", "eps", "np2"]].tolist()
    assert [ours["anova"][key] for key in keys] == pytest.approx(expected, rel=1e-6)
    tests = [
        plain(pingouin.ttest(wide[p["second"]], wide[p["first"]], True)) for p in ours["pairs"]
    ]
    holm = pingouin.multicomp([test["p_val"].item() for test in tests], method="holm")[1]
    assert [pair["t"] for pair in ours["pairs"]] == pytest.approx([t["T"].item() for t in tests])
    assert [pair["p_holm"] for pair in ours["pairs"]] == pytest.approx(holm, rel=1e-6)
    zero = plain(pingouin.ttest([np.mean([v for _, v in own]) for own in runs.values()], 0))
    assert [erd["test"][key] for key in ("t", "p", "d")] == pytest.approx(
        zero[["T", "p_val", "cohen_d"]].iloc[0].tolist()
    )
    found = [name for name, by in erd["by"].items() if by["anova"]["p_holm"] < 0.05]
    assert found == [factor]
    assert sum("differed by" in text for text in make_page(results).findings) == 1


def test_a_study_without_an_effect_finds_none():
    results, erd = combined(study(0))
    tests = [erd["test"], *(t for by in erd["by"].values() for t in (by["anova"], *by["pairs"]))]
    assert len(tests) == 9
    assert min(test["p_holm"] for test in tests) > 0.05
    assert "No measure was shown to differ by condition" in make_page(results).findings[1]


def test_a_missing_condition_is_named_and_costs_only_its_own_tests():
    runs = study(1, people=6)
    del runs["p0"][2]

    results, erd = combined(runs)

    by = erd["by"]["condition"]
    assert (by["anova"]["n"], by["incomplete"]) == (5, ["p0"])
    assert sorted(pair["n"] for pair in by["pairs"]) == [5, 5, 6]
    assert erd["by"]["order"]["incomplete"] == ["p0"]
    assert any("participant(s) p0" in note for note in results["notes"])


def test_order_counts_the_counterbalanced_runs_whoever_lacks_an_earlier_one():
    runs = study(2, people=6)
    expected = [np.mean([own[place][1] for own in runs.values()]) for place in range(3)]
    for person in ("p0", "p1", "p2", "p3"):
        runs[person].insert(0, ("pre", np.arange(5.0)))
    levels = combined(runs)[1]["by"]["order"]["levels"]
    assert [level["mean"] for level in levels.values()] == pytest.approx(expected)


def test_one_order_for_all_is_not_tested_twice():
    results, erd = combined({p: sorted(own) for p, own in study(3, people=4).items()})
    assert list(erd["by"]) == ["condition"]
    assert "same order" in results["notes"][0]


def test_unshared_run_names_still_give_erd_against_zero_and_by_order():
    runs = {p: [(p + name, v) for name, v in own] for p, own in study(4, level=3, people=6).items()}
    _, erd = combined(runs)
    assert erd["test"]["p_holm"] < 0.05
    assert list(erd["by"]) == ["order"]


def test_two_participants_get_no_test():
    results, erd = combined(study(5, people=2))
    assert erd["test"] is None
    assert "not tested" in make_page(results).findings[0]


def test_one_persons_volumes_never_count_for_another():
    one = participant([("A", np.arange(4.0))]) | {"volumes_read": ["scans"]}
    with pytest.raises(InputError, match="several participants"):
        combine({"1": one, "2": one}, {}, ActivationOptions())


def test_each_condition_and_the_feedback_runs_are_tested_as_pingouin_does():
    rng = np.random.default_rng(1)
    runs = {
        person: [("pre", rng.normal(0, 1, 5)), *own, ("post", rng.normal(2.5, 1, 5))]
        for person, own in study(0, level=2).items()
    }
    del runs["p0"][0]

    def means(*names, who=runs):
        return np.array([np.mean([v for n, v in runs[p] if n in names]) for p in who])

    def p_of(*samples):
        return (
            pingouin.ttest(*samples, paired=np.ndim(samples[1]) > 0)
            .filter(regex="^p.val")
            .iloc[0, 0]
        )

    results, erd = combined(runs)

    levels, complete = erd["by"]["condition"]["against_zero"], list(runs)[1:]
    assert levels["B"]["p"] == pytest.approx(p_of(means("B"), 0.0))
    assert [levels[name]["is_significant"] for name in ("pre", "B")] == [False, True]
    tests = {(test["feedback"], test["minus"]): test for test in erd["feedback"]}
    assert {level for level, _ in tests} == {None, "A", "B", "C", "run 1", "run 2", "run 3"}
    spreads = [np.concatenate([values for _, values in runs[p]]).std(ddof=1) for p in complete]
    scores = [means(*names, who=complete) / spreads for names in ("ABC", ["pre"])]
    assert tests[None, "baseline"]["p"] == pytest.approx(p_of(*scores))
    assert (tests[None, "baseline"]["n"], tests[None, "transfer"]["n"]) == (11, 12)
    findings = " ".join(make_page(results).findings)
    assert "higher with feedback than in the runs before" in findings
    assert "the runs after" not in findings


def test_an_effect_in_one_condition_alone_is_among_the_findings():
    rng = np.random.default_rng(0)
    runs = {f"p{n}": [("A", rng.normal(1, 1, 10)), ("B", rng.normal(0, 1, 10))] for n in range(8)}
    for number, own in enumerate(runs.values()):
        own[1][1][:] += 8 * (-1) ** number

    findings = make_page(combined(runs)[0]).findings

    assert (
        "In single runs, these did differ from chance: ERD through CSP in 'right' of A." in findings
    )
