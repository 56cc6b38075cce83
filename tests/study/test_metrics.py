"""Metrics side by side and by class, against statsmodels' and pingouin's full models."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas
import pytest
from statsmodels.stats.anova import AnovaRM

from benchmarks.claims import metrics as draws
from benchmarks.claims.harness import count_claims, is_too_often
from rtbci.analysis.groups.members import EVERYONE, gather, results_of
from rtbci.analysis.groups.metrics import FACTORS, METRIC, RUN, effect_tests, metric_table
from rtbci.analysis.learning.records import read_records
from rtbci.report.study.metrics import metrics
from rtbci.study.design import load_design
from tests.report.learners import brief_protocol, record_session
from tests.study.studies import write_study


def long_form(values):
    places = np.indices(values.shape).reshape(4, -1)
    return pandas.DataFrame(dict(zip(["person", *FACTORS], places, strict=True), z=values.ravel()))


def test_every_effect_is_that_of_the_full_model():
    values = np.random.default_rng(0).normal(size=(7, 3, 2, 4)).cumsum(axis=3)
    full = AnovaRM(long_form(values), "z", "person", list(FACTORS)).fit().anova_table

    for effect in (each for size in (1, 2, 3) for each in combinations(FACTORS, size)):
        ours = effect_tests({"": values}, effect)[""]
        found = [ours["F"], *ours["df"], ours["p_sphericity_assumed"]]
        assert found == pytest.approx(list(full.loc[":".join(effect)]))


def test_the_correction_for_sphericity_is_pingouins():
    import pingouin

    values = np.random.default_rng(1).normal(size=(9, 2, 1, 4)).cumsum(axis=3)
    theirs = pingouin.rm_anova(long_form(values), "z", [METRIC, RUN], "person").iloc[-1]

    ours = effect_tests({"": values}, (METRIC, RUN))[""]

    assert ours["epsilon"] == pytest.approx(theirs["eps"])
    assert ours["p"] == pytest.approx(theirs.filter(like="GG").item())


def test_a_runs_measures_by_class_are_those_of_its_summary(tmp_path):
    epochs = {"phases": ["left", "right"], "from": "0.75 s", "to": "1.75 s"}
    decoder = {"kind": "decoder", "channels": ["C3", "C4"], "classes": epochs}
    runs = [
        {"name": "learn", "trial": "imagine", "repeat": 6, "train": ["decoder"]},
        {"name": "use", "trial": "imagine", "repeat": 6, "feedback": "ball"},
    ]
    protocol = brief_protocol(signals__decoder=decoder, runs=runs)
    session = record_session(tmp_path, protocol, 1, [0.2, 0.2])
    stored = json.loads((session / "02-use" / "summary.json").read_bytes())
    records = read_records(tmp_path)[0]

    sample = gather(tmp_path, records)

    value = {key: each.value(results_of(records[1])) for key, each in sample.measures.items()}
    for hand in ("left", "right"):
        for signal, key, entry in [
            ("decoder", "accuracy", "class_accuracy"),
            ("decoder", "cv_accuracy", "class_cv_accuracy"),
            ("skill", "rest_dis_corrected", "rest_dis_corrected"),
        ]:
            assert value[f"{signal}.{key}.{hand}"] == stored[signal][entry][hand]
    both = value["decoder.cv_accuracy.left"] + value["decoder.cv_accuracy.right"]
    assert value["decoder.cv_accuracy"] == pytest.approx(both / 2)
    assert not [key for key in sample.tested_keys if key.count(".") > 1 or "cv_" in key]


@pytest.mark.parametrize("outcome", ["decoder.cv_accuracy", "skill.rest_dis.left"])
def test_a_study_can_declare_them(tmp_path, outcome):
    file = write_study(tmp_path, sessions={"01": "lotte2017"}, outcome=outcome)
    assert load_design(file)[0].outcome.measure == outcome


def test_one_who_lacks_a_run_is_left_out_and_counted(data):
    sample = draws.sample_of(draws.Design(learns=True, data=data), np.random.default_rng(0))
    first, *others = sample.members
    short = replace(first, runs=dict(list(first.runs.items())[:2]))
    sample = replace(sample, members=[short, *others])

    scores, topic = metric_table(sample, False).groups[EVERYONE], metrics(sample)

    accuracy = np.array(
        [[r.results["decoder"].scores[0].value for r in each.runs.values()] for each in others]
    )
    np.testing.assert_allclose(scores[:, 0, 0], (accuracy - accuracy.mean()) / accuracy.std(ddof=1))
    assert topic.findings[0].answer
    assert "n = 11). Left out for missing values: 1 participant." in topic.findings[0].text
    few = metrics(replace(sample, members=others[:2])).findings
    assert [each.answer for each in few] == [None, None]


def test_runs_in_random_order_make_no_claim_too_often(data):
    counts = count_claims(draws.checks(data=data)[1], 30)
    assert len(counts) == 2
    assert [claim for claim, count in counts.items() if is_too_often(count, 30)] == []
