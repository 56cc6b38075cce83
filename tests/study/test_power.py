"""`rtbci study power`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.stats.power import TTestIndPower

from benchmarks.power import PLAN, counted_power
from rtbci.analysis.groups.pilot import variances_of
from rtbci.analysis.groups.power import power_at, simulated_study
from rtbci.analysis.groups.reml import Variances
from tests.study.studies import write_study


def test_the_curve_and_the_size_are_those_of_the_t_test(cli, tmp_path):
    status, out, _ = cli("study", "power", "example", "--effect", "0.8", "--out", tmp_path)
    results = json.loads((tmp_path / "results.json").read_text())
    theirs = {size: TTestIndPower().power(0.8, int(size), 0.05) for size in results["power"]}

    assert status == 0
    assert results["power"] == pytest.approx(theirs, abs=0.03)
    assert results["needed"] == {"training": 26, "sham": 26}  # Cohen's table, for d = 0.8
    assert results["preregistration"] in out and "26 in training" in out
    shorter, planned, longer = (each["20"] for each in results["power_by_sessions"].values())
    assert shorter < planned < longer
    assert (tmp_path / "power.svg").is_file()


def test_shares_more_arms_and_dropouts_cost_what_they_should():
    def power(size, **changes):
        return power_at(replace(PLAN, effect=0.7, **changes), size, PLAN.sessions).share

    theirs = TTestIndPower().power
    assert power(20, shares={"a": 2, "b": 1}) == pytest.approx(theirs(0.7, 20, 0.05, 2), abs=0.02)
    three = dict.fromkeys("abc", 1)
    assert power(30, shares=three) == pytest.approx(theirs(0.7, 30, 0.05 / 3), abs=0.02)
    assert power(40, dropout=0.5) == pytest.approx(theirs(0.7, 20, 0.05), abs=0.02)


@pytest.mark.parametrize("effect", [0.0, 0.8])
def test_the_mixed_model_of_one_session_has_the_t_tests_power(effect):
    plan = replace(PLAN, is_mixed=True, sessions=1, baseline_runs=0, effect=effect)

    assert power_at(plan, 20, 1).share == pytest.approx(
        TTestIndPower().power(effect, 20, 0.05), abs=0.03
    )


def test_the_mixed_models_power_is_the_share_of_whole_studies_that_find_it():
    plan = replace(PLAN, is_mixed=True, effect=0.6, dropout=0.3)

    assert power_at(plan, 32, 3).share == pytest.approx(counted_power(plan, 32, 100), abs=0.12)


def test_a_simulated_effect_is_in_standard_deviations_of_the_outcome():
    table = simulated_study(replace(PLAN, effect=0.8), 5000, 3, np.random.default_rng(0))
    first, second = map(table.outcomes, PLAN.shares)

    assert (first.mean() - second.mean()) / second.std() == pytest.approx(0.8, abs=0.05)


def test_a_large_pilot_gives_back_its_variances():
    true = Variances(np.array([[2.0, -0.5], [-0.5, 1.5]]), session=0.3, run=0.8)
    plan = replace(PLAN, variances=true, baseline_runs=1)
    table = simulated_study(plan, 700, 3, np.random.default_rng(0))
    values = np.pad(table.values, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    values[:, 0, 0] = table.baseline
    whole = replace(table, values=values, sessions=["0", *table.sessions], baseline=None)
    found = variances_of(whole, starts_with_baseline=True)

    np.testing.assert_allclose(found.participant, true.participant, atol=0.2)
    assert (found.session, found.run) == pytest.approx((0.3, 0.8), abs=0.05)


@pytest.mark.parametrize(
    ("flags", "changes", "said"),
    [
        ([], {}, "needs an effect"),
        (["--difference", "1"], {}, "--pilot DIR with --difference"),
        (["--effect", "nan"], {}, "no plausible effect"),
        (["--effect", "1", "--dropout", "0.2"], {}, "20 for one in five"),
        (["--effect", "1"], {"arms": {"only": "real"}}, "Add a second"),
        (["--pilot", "."], {}, "Add an `outcome`"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, flags, changes, said):
    file = write_study(tmp_path, **changes)
    status, _, error = cli("study", "power", file, *flags, "--out", tmp_path / "out")

    assert status != 0 and said in error
    assert not (tmp_path / "out").exists()
