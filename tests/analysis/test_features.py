"""`rtbci analyse features`, from runs to the page."""

import copy
import json
from dataclasses import asdict, replace

import mne
import numpy as np
import pingouin
import pytest
from scipy import stats

from rtbci.analysis import ica
from rtbci.analysis.batch import as_plain
from rtbci.analysis.features import FeatureOptions, analyse, combine
from rtbci.analysis.features.cue_tests import kruskal_wallis, paired_p
from rtbci.analysis.features.extraction import STANDARD_PLACES, extract, standard_part
from rtbci.analysis.features.trials import cut_trials
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.errors import InputError
from rtbci.report.features import make_page
from rtbci.report.style import house_style
from rtbci.report.writing import write_page

RATE = 100
HOSTILE = "<b>$x_$"


def make_run(trials=20, labels=("C3", "Cz", "C4", "Pz"), cues=(), prepare=0.0, imagine=2.5):
    """Noise, and 22 Hz in the third channel from 1.5 to 2 s of `right`, unless the cue is audio."""
    length = prepare + imagine + 0.5
    eeg = np.random.default_rng(0).normal(size=(len(labels), round(trials * length * RATE)))
    phases = []
    for trial in range(trials):
        hand, onset = ("left", "right")[trial % 2], trial * length + prepare
        values = {"cue": cues[trial // 2 % len(cues)]} if cues else {}
        if prepare:
            phases.append(LoadedPhase(f"prepare_{hand}", onset - prepare, prepare, values))
        phases.append(LoadedPhase(hand, onset, imagine, values))
        if hand == "right" and values.get("cue") != "audio" and imagine >= 2:
            first = round((onset + 1.5) * RATE)
            eeg[2, first : first + 50] += 3 * np.hanning(50) * np.sin(0.44 * np.pi * np.arange(50))
    return LoadedRun("run", "", "run.edf", eeg, tuple(labels), RATE, tuple(phases))


def page_text(results, folder):
    with house_style():
        page = make_page(as_plain(results | {"options": asdict(FeatureOptions())}))
        write_page(page, folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8")


def case_of(result, task, method, cue):
    key = task, method, cue
    return next(c for c in result["cases"] if (c["task"], c["method"], c["cue"]) == key)


@pytest.fixture(scope="module")
def cued():
    run = make_run(120, ("C3", "Cz", "C4"), ("audio", HOSTILE), prepare=0.5, imagine=2.25)
    return as_plain(analyse([run], FeatureOptions()))


@pytest.mark.parametrize(
    ("task", "counts"), [("preparation", (300, 3843)), ("imagery", (540, 5551))]
)
def test_feature_counts_are_the_papers(task, counts):
    labels = [*STANDARD_PLACES, *(f"E{n}" for n in range(46))]
    trials = cut_trials(
        task, [make_run(20, labels, prepare=2.5, imagine=3.5)], FeatureOptions(), []
    )
    features = extract(trials.epochs[:1], labels, RATE, trials.windows, [])
    assert (standard_part(features, task, []).power.size, features.power.size) == counts


def test_a_feature_is_the_log_power_of_the_large_laplacian():
    labels, wave = (
        ["c3..", "F3", "P3", "T7", "Cz", "C1"],
        np.cos(2 * np.pi * 22 * np.arange(875) / 250),
    )
    epoch = np.outer([10, 8, 0, 0, 0, 100], wave) + 3000
    features = extract([epoch], labels, 250, 13, [])
    assert features.places[0] == "C3"
    np.testing.assert_allclose(
        features.power[0, 0, 5, 3:10], np.log((10 - 8 / 4) ** 2 / 2), atol=0.02
    )


def test_a_planted_effect_is_found_and_the_modes_point_at_it(cued):
    for method in ("standard", "all_embracing"):
        case = case_of(cued, "imagery", method, HOSTILE)
        assert case["accuracy"] > 0.9
        assert case["modes"] == {"place": "C4", "band": "20-24 Hz", "time": "1.5-2 s"}
        assert case_of(cued, "imagery", method, "audio")["accuracy"] < 0.7
        assert cued[method]["accuracy"] == case_of(cued, "imagery", method, None)["accuracy"]
    assert not case_of(cued, "preparation", "all_embracing", None)["above_chance"]


def test_cues_differ_only_where_the_effect_is(cued):
    verdicts = [(test["task"], test["is_significant"]) for test in cued["cue_tests"]]
    assert verdicts == [("imagery", True), ("imagery", True), ("preparation", False)]
    assert cued["cue_tests"][0]["n"] == {"audio": 60, HOSTILE: 60}
    assert (
        "The standard method is left out for preparation: it needs phases of 1.5 s."
        in cued["notes"]
    )


def test_imagery_does_not_ring_back_into_preparation():
    run = make_run(prepare=1.0)
    loud = replace(run, eeg=run.eeg.copy())
    loud.eeg[0, 100:200] *= 1000
    cuts = (cut_trials("preparation", [each], FeatureOptions(), []) for each in (run, loud))
    quiet, noisy = (extract(cut.epochs, run.labels, RATE, cut.windows, []).power for cut in cuts)
    np.testing.assert_array_equal(quiet, noisy)


def group_like(result, gain):
    rng, people = np.random.default_rng(4), {}
    for number in range(8):
        people[f"p{number}"] = person = copy.deepcopy(result)
        for case in person["cases"]:
            case["accuracy"] = rng.normal(0.6, 0.03) + gain * (case["cue"] == "audio")
    return people


@pytest.mark.parametrize("gain", [0, 0.2])
def test_a_group_counts_each_participant_once(cued, gain):
    people = group_like(cued, gain)
    group = combine(people, {}, FeatureOptions())

    tests = [test for test in group["cue_tests"] if test["measure"] == "accuracy"]
    assert [test["is_significant"] for test in tests] == [gain > 0] * 3
    by_cue = [
        [case_of(person, "imagery", "standard", cue)["accuracy"] for person in people.values()]
        for cue in ("audio", HOSTILE)
    ]
    assert tests[0]["p"] == pytest.approx(stats.kruskal(*by_cue).pvalue)
    pooled = [case_of(p, "imagery", "standard", None)["accuracy"] for p in people.values()]
    assert group["standard"]["accuracy"] == pytest.approx(np.mean(pooled))


def test_a_small_group_gets_no_cue_test(cued):
    group = combine({"a": cued, "b": cued}, {}, FeatureOptions())
    assert group["cue_tests"] == []
    assert "needs 5 participants" in group["notes"][0]


def test_equal_values_are_no_difference():
    same = {cue: [1.0] * 5 for cue in "abc"}
    assert kruskal_wallis(same, "participant")["p"] == paired_p(same) == 1


def test_a_groups_page_keeps_text_as_text(cued, tmp_path):
    people = group_like(cued, 0.2)
    for person in people.values():
        person["cases"] = person["cases"][:3]
    arms = {"p0": HOSTILE}
    group = combine(people, arms, FeatureOptions()) | {"participants": people, "arms": arms}
    html = page_text(group, tmp_path)
    assert "mean of 8 participants" in html
    assert "cues differ in accuracy" in html
    assert HOSTILE not in html
    assert "&lt;b&gt;$x_$" in html


def test_a_file_with_unknown_labels_is_analysed_and_says_what_it_left_out(cli, tmp_path):
    run = make_run(labels=("E1", "E2", "E3", "E4"))
    raw = mne.io.RawArray(run.eeg * 1e-5, mne.create_info(run.labels, RATE, "eeg"), verbose="error")
    names = [{"left": "feet", "right": "Tongue"}[phase.name] for phase in run.phases]
    raw.set_annotations(mne.Annotations([phase.onset for phase in run.phases], 0, names))
    raw.save(file := tmp_path / "cap_raw.fif", verbose="error")

    flags = "--classes", "feet,tongue", "--seed", "7"
    status, out, _ = cli("analyse", "features", file, "--out", tmp_path / "out", *flags)

    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert status == 0
    assert "nested accuracy" in out
    assert results["standard"] is None
    assert results["all_embracing"]["accuracy"] > 0.8
    assert results["all_embracing"]["modes"]["place"] == "E3"
    notes = " ".join(results["notes"])
    for part in ("standard method is left out", "No position", "No Laplacian", "Cues are not"):
        assert part in notes


def test_a_cap_of_eight_keeps_the_standard_channels_that_it_has():
    labels, notes = ["Fp1", "Fp2", "EEG C3-REF", "c4", "P7", "P8", "O1", "O2"], []
    features = extract([make_run(1, labels).eeg], labels, RATE, 9, notes)
    assert standard_part(features, "imagery", notes).places == ["C3", "C4"]
    assert "average reference is used instead" in notes[0]
    assert "has 2 of its 15 channels" in notes[1]


def test_a_gap_and_an_interrupted_trial_cost_only_those_trials():
    run, notes = make_run(24), []
    run.eeg[:, 100] = np.nan
    run = replace(run, phases=(*run.phases[:-1], replace(run.phases[-1], duration=0.7)))
    trials = cut_trials("imagery", [run], FeatureOptions(), notes)
    assert (len(trials.epochs), trials.windows) == (22, 9)
    assert notes[0].startswith("2 of 24 trials")


def test_a_low_rate_loses_the_bands_that_it_cannot_hold():
    notes = []
    features = extract([np.eye(2, 64)], ["C3", "C4"], 64, 3, notes)
    assert features.power.shape == (1, 2, 6, 3)
    assert "too low for 39-41 Hz" in notes[0]


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ({"trials": 19}, {}, "too few usable trials, 10 of left and 9 of right"),
        ({}, {"classes": ("left", "feet")}, "no phase is called feet.*left, right.*--markers"),
        ({}, {"classes": ("left", "LEFT")}, "--classes"),
        ({}, {"classes": ("a", "b", "c")}, "--classes"),
        ({"cues": ["audio"]}, {"cue": "modality"}, "do not vary 'modality'. They vary: cue"),
        ({}, {"sessions": ("1", "2")}, "--sessions has 2 names for 1 usable run"),
        ({}, {"ica": True}, "--ica needs 16 channels"),
        ({"imagine": 0.3}, {}, "one window takes 0.5 s"),
        ({"imagine": 1, "labels": ["C3"]}, {}, "only usable channel is C3"),
    ],
)
def test_what_cannot_be_analysed_gets_a_message(run, options, message):
    with pytest.raises(InputError, match=message):
        analyse([make_run(**run)], FeatureOptions(**options))


def test_the_next_session_is_predicted_from_the_one_before_alone(tmp_path):
    first = make_run(labels=("E1", "E2", "E3"), imagine=2.0)
    noise = np.random.default_rng(1).normal(0, 0.5, (2, *first.eeg.shape))
    swapped = [replace(p, name={"left": "right", "right": "left"}[p.name]) for p in first.phases]
    runs = [
        first,
        replace(first, eeg=3 * (first.eeg + noise[0])),
        replace(first, eeg=first.eeg + noise[1], phases=tuple(swapped)),
        replace(first, phases=first.phases[:6]),
    ]

    result = as_plain(analyse(runs, FeatureOptions(sessions=("mon", HOSTILE, "fri", "sat"))))

    (case,) = result["next_session"]
    same, opposite = case["steps"]
    assert (opposite["trained"], opposite["tested"]) == (HOSTILE, "fri")
    assert same["accuracy"] > 0.8 and opposite["accuracy"] < 0.2
    assert not case["above_chance"]
    assert any("leaves out session(s) sat" in note for note in result["notes"])
    html = page_text(result | {"participant": "", "runs_read": ["a"]}, tmp_path)
    assert "tested on the next, accuracy was" in html and HOSTILE not in html
    others = [result | {"next_session": [case | {"accuracy": each}]} for each in (0.7, 0.8)]
    people = dict(zip("abcd", [result, *others, result | {"next_session": []}], strict=True))
    group = combine(people, {}, FeatureOptions())
    expected = stats.ttest_1samp([case["accuracy"], 0.7, 0.8], 0.5, alternative="greater")
    assert group["next_session"][0]["p"] == pytest.approx(expected.pvalue)
    assert "lacks participant(s) d" in group["notes"][-1]
    assert "Trained on" in page_text(group | {"participants": people, "arms": {}}, tmp_path)


def test_dispersion_differs_between_methods_only_beyond_that_of_shuffled_classes(cued):
    people, rng = group_like(cued, 0), np.random.default_rng(0)
    for person in people.values():
        for case in person["cases"]:
            lead = 0.4 * (case["method"] == "all_embracing")
            case["dispersion"] = {d: rng.normal(0.4 + lead, 0.02) for d in case["dispersion"]}
            case["shuffled_dispersion"] = {"place": 0.4 + lead, "band": 0.4, "time": None}

    group = combine(people, {}, FeatureOptions())

    tests = [test for test in group["dispersion_contrasts"] if test["minus"][1] == "standard"]
    assert [(t["measure"], t["is_significant"], t["p_as_in_paper"] < 0.01) for t in tests] == [
        ("dispersion in place", False, True),
        ("dispersion in band", True, True),
    ]
    for test in group["contrasts"]:
        a, b = (
            [case_of(person, *test[side], None)["accuracy"] for person in people.values()]
            for side in ("case", "minus")
        )
        theirs = pingouin.ttest(a, b, paired=True).filter(regex="^p.val").iloc[0, 0]
        assert test["p"] == pytest.approx(theirs)
    assert len(group["contrasts"]) == 2


def test_ica_is_fitted_to_each_session_and_its_eeg_is_what_is_analysed(monkeypatch):
    def remove(runs, seed, kinds):
        assert (len(runs), kinds) == (1, ("eye blink", "heart beat"))
        noise = np.random.default_rng(len(runs[0].session)).normal(size=runs[0].eeg.shape)
        return [replace(runs[0], eeg=noise)], {"components": 3, "removed": [{"label": kinds[0]}]}

    monkeypatch.setattr(ica, "remove_artefacts", remove)
    runs = [make_run(labels=("E1", "E2", "E3"), imagine=2.0)] * 2

    result = analyse(runs, FeatureOptions(ica=True, sessions=("a", "bb")))

    assert [each["session"] for each in result["ica"]["removed"]] == ["a", "bb"]
    assert not result["all_embracing"]["above_chance"]
