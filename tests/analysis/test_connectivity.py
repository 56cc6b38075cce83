import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import stats
from scipy.signal import hilbert, sosfiltfilt
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from statsmodels.tsa.stattools import grangercausalitytests

from rtbci.analysis import ica
from rtbci.analysis.batch import as_plain
from rtbci.analysis.connectivity import ConnectivityOptions, analyse, combine
from rtbci.analysis.connectivity.channels import compare_in_group, overlap
from rtbci.analysis.connectivity.forest import cross_validate, fixed
from rtbci.analysis.connectivity.graphs import measure_graphs
from rtbci.analysis.connectivity.measures import connectivity, granger
from rtbci.analysis.connectivity.participant import feature_sets
from rtbci.analysis.connectivity.trials import cut_trials
from rtbci.analysis.contrasts import contrast
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.dsp.filters import band_pass
from rtbci.errors import InputError
from rtbci.report.connectivity import make_page
from rtbci.report.connectivity.maps import verdict_title
from tests.support import save_fif

RATE = 100.0
CHANNELS = ("C3", "C4", "Fz", "Pz", "F3", "F4", "P3", "P4", "T7", "T8", "O1", "O2")
QUICK = ConnectivityOptions(trees=12)


def rhythm(rng, shape, band=(8, 13), rate=RATE):
    waves = sosfiltfilt(band_pass(band, rate), rng.normal(size=shape))
    return waves / waves.std()


def planted(trials=30, seed=0):
    """Noise. From 1 to 4 s after `right`, C3 has a µ rhythm that C4 repeats 20 ms later."""
    rng = np.random.default_rng(seed)
    eeg = rng.normal(0, 10, (len(CHANNELS), 800 * trials))
    names = rng.permutation(["left", "right"] * (trials // 2)).tolist()
    for number in np.flatnonzero(np.array(names) == "right"):
        source, start = 6 * rhythm(rng, 502), 800 * number + 100
        eeg[:2, start : start + 300] += source[102:402], source[100:400]
    phases = tuple(LoadedPhase(name, 8.0 * number, 8.0) for number, name in enumerate(names))
    return LoadedRun("run", "", "run.edf", eeg, CHANNELS, RATE, phases)


@pytest.fixture(scope="module")
def run():
    return planted()


@pytest.fixture(scope="module")
def result(run):
    return as_plain(analyse([run], QUICK))


def page_of(results):
    return make_page(as_plain({"options": vars(QUICK), "participant": "", **results}))


@pytest.mark.parametrize(("rate", "band"), [(160, (1, 70)), (160, (8, 13)), (250, (8, 13))])
def test_granger_equals_statsmodels(rate, band):
    trial = rhythm(np.random.default_rng(0), (3, 3 * rate), band, rate) + 5
    trial[1, 2:] += 0.5 * trial[0, :-2]
    ours = granger(trial, 5)

    for source, target in [(0, 1), (1, 0), (2, 1)]:
        alone, joint, _ = grangercausalitytests(trial[[target, source]].T, [5])[5][1]
        assert ours[source, target] == pytest.approx(np.log(alone.ssr / joint.ssr), abs=1e-6)


def test_a_bridged_electrode_adds_nothing_to_its_twin():
    trial = rhythm(np.random.default_rng(0), (2, 300))[[0, 0, 1]]

    assert granger(trial, 5)[0, 1] == pytest.approx(0, abs=1e-4)


def test_a_trial_equals_its_part_of_the_whole_run_filtered(run):
    whole = hilbert(sosfiltfilt(band_pass((8, 13), RATE), run.eeg - run.eeg.mean(axis=0)))
    drifting = replace(run, eeg=run.eeg + 3000.0 * np.arange(len(CHANNELS))[:, None])

    np.testing.assert_allclose(
        cut_trials([drifting], QUICK).signals[2], whole[:, 1700:2000], 0, 0.1
    )


def test_every_set_finds_the_planted_effect_at_its_place(result):
    assert list(result["accuracy"]) == ["plv", "granger", "wpli", "logvar", "plv+logvar", "csp"]
    assert all(test["is_significant"] for test in result["tests"].values()), result["accuracy"]
    assert set(np.argsort(result["importance"]["nodes"]["logvar"])[-2:]) == {0, 1}
    for name in ("plv", "wpli"):
        assert np.argmax(result["importance"]["edges"][name]) == 1  # C3 with C4
        assert sum(result["importance"]["nodes"][name]) == pytest.approx(1)
    assert "PLV relied most on C3–C4" in " ".join(page_of(result).findings)


def test_a_maps_title_gives_the_accuracy_that_its_verdict_rests_on():
    results = {"accuracy": {"plv": 0.92}, "validated_accuracy": {"plv": 0.67}}
    results["tests"] = {"plv": {"is_significant": False}}

    assert verdict_title(results, "plv") == "PLV\n67 %, not above guessing"


def accuracies(trials, options=QUICK):
    sets = feature_sets(trials, connectivity(trials.signals, options.order)).values()
    return np.array([cross_validate(each, trials.classes, options).accuracy for each in sets])


@pytest.mark.parametrize("elsewhere", [{"band": (20, 25)}, {"window": (4.5, 7.5)}])
def test_nothing_is_found_in_another_band_or_at_another_time(run, elsewhere):
    found = accuracies(cut_trials([run], replace(QUICK, **elsewhere)))

    assert found.max() < 0.75
    assert found.mean() < 0.62


def test_shuffled_labels_sit_at_chance(run):
    trials, rng = cut_trials([run], QUICK), np.random.default_rng(0)
    shuffles = [replace(trials, classes=rng.permutation(trials.classes)) for _ in range(4)]
    found = np.mean([accuracies(each, ConnectivityOptions(trees=5)) for each in shuffles], axis=0)

    np.testing.assert_allclose(found, 0.5, atol=0.13)


def test_graph_measures_of_a_triangle_with_a_tail_and_a_lone_node():
    matrix = np.zeros((5, 5))
    matrix[[0, 0, 1, 2], [1, 2, 2, 3]] = 1
    graphs = measure_graphs(np.array([matrix + matrix.T + np.eye(5), np.eye(5)]), is_directed=False)

    assert graphs.threshold == pytest.approx(0.2 + 0.5 * 0.4)
    np.testing.assert_allclose(
        list(graphs.shapes.values()), [[0.4, 0], [8 / 6, np.nan], [0.6, 0], [7 / 15, 0]]
    )
    assert graphs.pagerank[0].argmax() == 2
    directed = measure_graphs(matrix[None], is_directed=True)
    assert (directed.shapes["density"][0], directed.pagerank[0].argmax()) == (0.2, 3)


@pytest.mark.parametrize("is_paired", [False, True])
def test_contrasts_equal_scipys(is_paired):
    first, second = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 9))
    welch = stats.ttest_ind(second, first, equal_var=False)
    test = stats.ttest_rel(second, first) if is_paired else welch
    ours = contrast(first, second, is_paired)

    assert [ours["p"], *ours["interval"]] == pytest.approx(
        [test.pvalue, *test.confidence_interval()]
    )


def test_gaps_and_copies_are_left_out_and_counted(run):
    eeg = run.eeg.copy()
    eeg[:, 200:210] = np.nan
    holed = replace(run, eeg=eeg)
    trials = cut_trials([holed, replace(holed, origin="copy.edf")], QUICK)

    assert len(trials.classes) == 29
    assert np.isfinite(trials.signals).all()
    assert "run.edf: left out 1 trial(s) that touch a gap" in trials.notes[0]
    assert "copy.edf: left out 29 trial(s) that are copies" in trials.notes[2]


def test_no_two_trials_share_their_samples(run):
    phases = tuple(replace(phase, onset=2.0 * number) for number, phase in enumerate(run.phases))
    trials = cut_trials([replace(run, phases=phases)], QUICK)

    assert set(np.diff(trials.onsets)) == {4}
    assert "left out 15 trial(s) whose window overlaps" in trials.notes[0]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"classes": ("left", "feet")}, "called feet .* are: left, right. .* --markers"),
        ({}, {"classes": ("left", "Left")}, "--classes"),
        ({}, {"band": (40, 60)}, "only below 50 Hz"),
        ({}, {"band": (13, 8)}, "--band 13-8: give the lower edge first"),
        ({}, {"window": (1, 1.2)}, "Lengthen --window"),
        ({}, {"window": (1, 1.5), "order": 9}, "lower --order"),
        ({}, {"seed": 2**32}, "--seed"),
        ({}, {"atlas": "nowhere.nii"}, "--atlas: nowhere.nii does not exist"),
        ({}, {"ica": True}, "--ica needs 16 channels"),
        ({"labels": CHANNELS[:3]}, {}, "has 3 usable EEG"),
        ({"eeg": np.zeros((12, 24000))}, {}, "0 left and 0 right .* does not differ"),
        (
            {"phases": (LoadedPhase("left", 0, 8), LoadedPhase("right", 8, 8))},
            {},
            "needs 5 of each",
        ),
    ],
)
def test_what_cannot_be_analysed_is_refused(run, changes, options, message):
    with pytest.raises(InputError, match=message):
        analyse([replace(run, **changes)], ConnectivityOptions(**options))


def test_a_group_is_averaged_over_the_channels_that_all_have(result):
    other = result | {"channels": ["C4", "C3", "X", *CHANNELS[3:]]}
    other["accuracy"] = other["validated_accuracy"] = dict.fromkeys(result["accuracy"], 0.5)
    people = {"1": result, "2": other}
    group = combine(people, {"1": "A", "2": "B"}, QUICK)

    assert group["accuracy"]["csp"] == pytest.approx((result["accuracy"]["csp"] + 0.5) / 2)
    assert group["channels"] == ["C3", "C4", *CHANNELS[3:]]
    nodes = result["importance"]["nodes"]["logvar"]
    assert group["importance"]["nodes"]["logvar"][0] == pytest.approx(np.mean(nodes[:2]))
    assert "Fz, X" in group["notes"][0]
    assert "no set of features" in page_of(group | {"participants": people}).findings[1]


@pytest.mark.parametrize(("accuracy", "is_significant"), [(1.0, True), (0.5, False)])
def test_a_group_without_spread_is_still_tested(result, accuracy, is_significant):
    person = result | {"validated_accuracy": dict.fromkeys(result["accuracy"], accuracy)}
    group = combine({"1": person, "2": person}, {}, QUICK)

    assert group["tests"]["csp"]["is_significant"] is is_significant


def test_participants_without_a_common_channel_still_have_a_page(result):
    people = {"1": result, "2": result | {"channels": list("abcdefghijkl")}}
    page = page_of(combine(people, {}, QUICK) | {"participants": people})

    assert "There are no maps" in page.sections[1].parts[0]


def test_the_command_pools_files_and_keeps_names_as_text(tmp_path, cli):
    files = []
    for seed in (1, 2):
        run = planted(trials=6, seed=seed)
        markers = [(phase.onset, phase.name) for phase in run.phases]
        labels = (*CHANNELS[:-1], "E77")
        files.append(save_fif(tmp_path / f"{seed}_raw.fif", run.eeg.T, RATE, labels, markers))
    flags = ["--markers", "left=<b>,right=$b$", "--classes", "<b>,$b$", "--band", "8–12 Hz"]
    status, _, errors = cli(
        "analyse", "connectivity", *files, *flags, "--trees=3", "--out", tmp_path
    )

    assert status == 0, errors
    results = json.loads((tmp_path / "results.json").read_text())
    assert (results["trials"], results["options"]["band"]) == ([6, 6], [8, 12])
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt; against $b$" in html
    assert "No position is known for E77" in html


def test_ica_takes_blinks_out_of_real_eeg(data, monkeypatch):
    monkeypatch.setattr(ica, "MOST_COMPONENTS", 6)
    run = load_run(data / "eegmmidb" / "S001R04.edf", ReadOptions())
    run = replace(run, eeg=run.eeg[:, :6400])
    (cleaned,), found = ica.remove_artefacts([run], seed=0)

    def spread(each, channel):
        row = [label.strip(".") for label in each.labels].index(channel)
        eeg = each.eeg[row] - each.eeg.mean(axis=0)
        return mne.filter.filter_data(eeg, each.rate, *bands[channel], verbose="error").std()

    bands = {"Fp1": (1, 4), "C3": (8, 13)}
    assert "eye blink" in [each["label"] for each in found["removed"]]
    assert spread(cleaned, "Fp1") < 0.5 * spread(run, "Fp1")
    assert spread(cleaned, "C3") > 0.8 * spread(run, "C3")


def test_the_sweep_over_trees_equals_forests_of_each_size():
    x, classes = np.random.default_rng(0).normal(size=(80, 5)), np.arange(80) % 2
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    forests = [RandomForestClassifier(trees, random_state=0) for trees in (10, 15)]
    expected = [np.mean(cross_val_predict(f, x, classes, cv=folds) == classes) for f in forests]

    assert cross_validate(fixed(x), classes, ConnectivityOptions(trees=15)).by_trees == expected
    assert len(set(expected)) == 2


def test_the_planted_channels_differ_in_power_and_in_pagerank(result):
    power, pagerank = (result["by_channel"][name] for name in ("power", "pagerank"))
    top = CHANNELS.index(result["top_channel"])
    values, classes = (np.array(result["by_trial"][k]) for k in ("top_channel_power", "class"))
    welch = stats.ttest_ind(values[classes == "right"], values[classes == "left"], equal_var=False)

    assert top < 2
    assert power[top]["p"] == pytest.approx(welch.pvalue)
    assert all(test["is_significant"] and test["difference"] > 0 for test in power[:2])
    assert [test["difference"] for test in pagerank] == pytest.approx(
        np.diff(result["pagerank"]["plv"], axis=0)[0], abs=1e-6
    )
    assert "power differed at C3, C4" in page_of(result).findings[-1]


def test_a_groups_channels_are_matched_by_name_and_tested_in_pairs():
    means = np.random.default_rng(0).normal(size=(8, 2, 2)) + np.array([[0, 5], [0, 0]])
    people = [
        {"channels": ["C3", "C4"][::way], "by_channel": {"x": [{"means": m} for m in own[::way]]}}
        for own, way in zip(means, [1, -1] * 4, strict=True)
    ]

    tests = compare_in_group(people, ["C3", "C4"])["x"]

    assert [t["p"] for t in tests] == pytest.approx(
        stats.ttest_rel(*means.transpose(2, 0, 1)).pvalue
    )
    assert [test["is_significant"] for test in tests] == [True, False]


def test_the_overlap_ranks_by_the_size_of_a_difference():
    tests = [{"difference": each} for each in (-8, 1, 7, 2, 3, 4, 5, 6)]
    found = overlap(list("abcdefgh"), np.arange(8.0)[::-1], tests)

    assert (found["shared"], found["shared_if_unrelated"]) == (["a"], 0.5)
    assert overlap(list("abcdefgh"), np.zeros(8), tests) is None
