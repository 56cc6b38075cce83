"""What `features` and `connectivity` make of classes that go with runs or with time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from rtbci.analysis import connectivity, features
from rtbci.analysis.contrasts import within_runs
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.analysis.validation import design_of
from rtbci.errors import InputError

ANALYSES = {
    "features": lambda runs: features.analyse(runs, features.Options()),
    "connectivity": lambda runs: connectivity.analyse(
        runs, connectivity.Options(trees=5, window=(0, 1.5))
    ),
}
each_analysis = pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)


def run_of(left, right, seed, is_shuffled=True):
    """Noise whose channels have gains that are this run's own."""
    rng, names = np.random.default_rng(seed), ["left"] * left + ["right"] * right
    names = rng.permutation(names).tolist() if is_shuffled else names
    eeg = rng.normal(0, 10, (4, 150 * len(names))) * np.roll([[1], [2], [4], [8]], seed)
    phases = tuple(LoadedPhase(name, 1.5 * number, 1.5) for number, name in enumerate(names))
    return LoadedRun("run", "", f"{seed}.edf", eeg, ("C3", "C4", "FC3", "FC4"), 100.0, phases)


@each_analysis
def test_the_rest_of_two_runs_called_left_and_right_is_refused(data, analyse):
    runs = [
        load_run(data / "eegmmidb" / f"S002R{number}.edf", ReadOptions({"T0": name}))
        for number, name in (("04", "left"), ("12", "right"))
    ]
    runs = [replace(run, eeg=run.eeg[:6], labels=run.labels[:6]) for run in runs]

    with pytest.raises(InputError, match=r"class and run are confounded: .*R04.edf has 15 left"):
        analyse(runs)


@each_analysis
def test_a_stray_trial_or_two_streaks_are_refused_too(analyse):
    with pytest.raises(InputError, match="class and run are confounded"):
        analyse([run_of(14, 1, 0), run_of(1, 14, 1)])
    with pytest.raises(InputError, match="class and time are confounded"):
        analyse([run_of(12, 12, 0, is_shuffled=False)])


def test_partly_confounded_runs_fool_the_papers_figure_but_no_verdict():
    runs = [run_of(24, 5, 0), run_of(5, 24, 1), run_of(6, 0, 2)]
    coupling, power = ANALYSES["connectivity"](runs), ANALYSES["features"](runs)

    assert coupling["accuracy"]["logvar"] > coupling["chance_threshold"]
    assert not any(test["is_significant"] for test in coupling["tests"].values())
    assert not any(case["above_chance"] for case in power["cases"])
    for result, judged in ((coupling, coupling), (power, power["standard"])):
        assert (judged["held_out"], judged["chance"]) == ("runs", 0.5)
        assert "2.edf has 6 left and 0 right, and is left out" in " ".join(result["notes"])
        assert "the run alone tells left from right in 83 %" in " ".join(result["notes"])


def test_each_run_is_left_out_once():
    runs = np.repeat([0, 2, 5], 8)
    folds = list(design_of(np.arange(24) % 2 == 1, runs, []).folds(10, 0))

    assert [set(runs[test]) for _, test in folds] == [{0}, {2}, {5}]
    assert all(len(test) == 8 and len(train) == 16 for train, test in folds)


def test_a_streak_is_held_out_whole_and_counts_once():
    is_second = np.arange(60) // 10 % 2 == 1
    design = design_of(is_second, np.zeros(60, int), [])

    for train, test in design.folds(10, 0):
        assert not set(train // 10) & set(test // 10)
    assert design.judge(is_second)["p"] > 0.05


def test_the_test_is_fishers_for_one_run_with_twice_the_variance():
    rng = np.random.default_rng(0)
    is_second = rng.random(40) < 0.3
    said = is_second ^ (rng.random(40) < 0.25)
    table = stats.contingency.crosstab(is_second, said).count
    above, below = (stats.fisher_exact(table, side).pvalue for side in ("greater", "less"))

    judged = design_of(is_second, np.zeros(40, int), []).judge(said)

    assert judged["accuracy"] == pytest.approx(balanced_accuracy_score(is_second, said))
    z = stats.norm.isf((above + 1 - below) / 2)
    assert judged["p"] == pytest.approx(stats.norm.sf(z / np.sqrt(2)))


def test_knowing_the_run_is_worth_nothing():
    rng, runs = np.random.default_rng(0), np.repeat([0, 1], 20)
    is_second = np.concatenate([rng.permutation(20) < count for count in (4, 16)])
    design = design_of(is_second, runs, [])

    judged = design.judge(runs == 1)
    graphs = within_runs(10.0 * runs + is_second + rng.normal(0, 0.1, 40), design)

    assert (judged["accuracy"], judged["p"]) == (0.5, 0.5)
    assert graphs["difference"] == pytest.approx(1, abs=0.1)
