import numpy as np
import pytest
from pyriemann.classification import class_distinctiveness
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.covariance import ledoit_wolf

import rtbci
from rtbci.computation import Computation
from rtbci.core.engine import Engine
from rtbci.messages import Phase
from rtbci.signals.results import Aspect
from rtbci.signals.summary import read_run_results
from tests.support import drive, eeg_info, noise, short_protocol


def covariances(data, starts, length):
    sections = butter(5, (8, 30), "bandpass", fs=250, output="sos")
    filtered, _ = sosfilt(sections, data, axis=0, zi=sosfilt_zi(sections)[:, :, None] * data[0])
    return np.array([ledoit_wolf(filtered[start : start + length])[0] for start in starts])


def test_the_window_stands_in_for_the_unfinished_trial():
    data = noise(30)
    columns, outcome = drive(short_protocol(runs__0__repeat=10), data)
    trials = [event for event in outcome.events if event.phase.name != "rest"]
    labels = np.array([event.phase.name for event in trials])
    earlier = covariances(data, [event.start for event in trials[:-1]], 125)

    for tick in (236, 240):  # before and after the last trial's own epoch is cut
        window = covariances(data, [tick * 250 // 8 - 125], 125)
        expected = class_distinctiveness(np.concatenate([earlier, window]), labels)
        assert columns["skill.class_dis"][tick - 1] == pytest.approx(expected, rel=0.01)
        for name in ("left", "right"):
            distance = distance_riemann(window[0], mean_riemann(earlier[labels[:-1] == name]))
            assert columns[f"skill.distance.{name}"][tick - 1] == pytest.approx(distance, rel=0.01)


def test_there_is_no_value_until_each_class_has_two_trials():
    columns, outcome = drive(short_protocol(), noise(9))
    second = [[e for e in outcome.events if e.phase.name == n][1].start for n in ("left", "right")]
    first_tick = np.flatnonzero(np.isfinite(columns["skill.class_dis"]))[0] + 1
    assert first_tick == np.ceil((max(second) + 125) / 250 * 8)


def test_the_live_chance_level_follows_the_exact_one():
    columns, outcome = drive(short_protocol(runs__0__repeat=20), noise(60))
    summary = outcome.signals["skill"]
    assert columns["skill.class_dis_chance"][-1] == pytest.approx(
        summary["class_dis_chance"], rel=0.07
    )


def test_epochs_through_a_phase_leave_out_the_trim():
    every = {"every": "2 s", "trim": "1 s"}
    protocol = short_protocol(
        signals__skill__classes={"phases": "right", **every},
        signals__skill__rest={"phases": "rest", **every},
        trials__imagine__phases__0__duration="20 s",
        trials__imagine__phases__1__duration="20 s",
    )
    data = noise(40)
    _, outcome = drive(protocol, data, phases=[Phase("rest", 0, 20), Phase("right", 20, 20)])
    starts = [first + 250 + 500 * index for first in (0, 5000) for index in range(9)]
    expected = class_distinctiveness(covariances(data, starts, 500), np.repeat([0, 1], 9))

    summary = outcome.signals["skill"]
    assert (summary["trials"], summary["rest_epochs"]) == ({"right": 9}, 9)
    assert summary["rest_dis"]["right"] == pytest.approx(expected, rel=1e-5)
    assert summary["class_dis"] is None


@pytest.mark.parametrize(("channels", "epoch"), [(16, "500 ms"), (64, "128 ms")])
def test_rank_deficient_eeg_gives_the_same_finite_metrics_at_any_scale(channels, epoch):
    labels = ("FC1", "CP1", "FC2", "CP2", *(f"E{n}" for n in range(channels - 4)))
    data = noise(9, channels=channels)
    data -= data.mean(axis=1, keepdims=True)
    protocol = short_protocol(signals__skill__classes__to=epoch)
    results = [
        drive(protocol, data * scale, eeg_info(labels=labels))[1].signals["skill"]["class_dis"]
        for scale in (1, 1e-3)
    ]
    assert 0 < results[0] == pytest.approx(results[1])


def test_preparing_between_ticks_changes_no_bit(monkeypatch):
    protocol, data = short_protocol(runs__0__repeat=5), noise(15)
    expected, _ = drive(protocol, data)
    step, rng = Engine.step, np.random.default_rng(0)

    def step_and_prepare(engine, message):
        yield from step(engine, message)
        if rng.random() < 0.5:
            engine.prepare()

    monkeypatch.setattr(Engine, "step", step_and_prepare)
    columns, _ = drive(protocol, data, cuts=range(20, len(data), 20))
    assert np.isfinite(expected["skill.class_dis"]).sum() > 20
    np.testing.assert_equal(columns, expected)


def imagery(trials, seed=0):
    """Return the columns and result of a run in which each hand halves one channel."""
    protocol, data = short_protocol(runs__0__repeat=trials), noise(3 * trials)
    names = np.random.default_rng(seed).permuted([["left", "right"]] * trials, axis=1).ravel()
    phases = []
    for index, name in enumerate(names):
        phases += [Phase("rest", 1.5 * index, 0.5), Phase(str(name), 1.5 * index + 0.5, 1)]
        data[375 * index + 125 : 375 * (index + 1), int(name == "left")] *= 0.5
    return data, *drive(protocol, data, phases=phases)


def test_for_a_steady_performer_the_corrected_value_holds_and_is_the_exact_one_between_trials():
    data, columns, outcome = imagery(32)
    between = slice(12 * 16 + 1, None, 12)  # in each rest, from the eighth trial of a class on
    live = columns["skill.class_dis_corrected"][between]
    plain = columns["skill.class_dis"][between] ** 2
    assert np.mean(live[-8:]) == pytest.approx(np.mean(live[:8]), rel=0.15)
    assert np.mean(plain[:8] - live[:8]) > 3 * np.mean(plain[-8:] - live[-8:])

    trials = [event for event in outcome.events if event.phase.name != "rest"]
    matrices = covariances(data, [event.start for event in trials], 125)
    is_left = np.array([event.phase.name == "left" for event in trials])
    but_last = rtbci.class_dis_corrected(matrices[:-1][is_left[:-1]], matrices[:-1][~is_left[:-1]])
    assert live[-1] == pytest.approx(but_last, rel=0.01)
    summary = outcome.signals["skill"]
    value, low, high = (summary[f"class_dis_corrected{end}"] for end in ("", "_low", "_high"))
    assert value == pytest.approx(rtbci.class_dis_corrected(matrices[is_left], matrices[~is_left]))
    assert 0 < summary["class_dis_corrected_chance"] < low < value < high


def test_corrected_columns_follow_all_released_ones_and_the_first_computation_has_none():
    protocol = short_protocol(
        signals__later={"kind": "band_power", "derivation": "FC1", "band": "8-12 Hz"}
    )
    first = protocol.computed_by(Computation.FIRST)
    (old, old_result), (new, new_result) = (drive(each, noise(9)) for each in (first, protocol))

    del old["phase"], new["phase"]
    assert list(old)[-1] == "later" and list(new)[: len(old)] == list(old)
    assert list(new)[len(old) :][:2] == [
        "skill.class_dis_corrected",
        "skill.class_dis_corrected_chance",
    ]
    np.testing.assert_equal({name: new[name] for name in old}, old)
    assert "corrected" not in str(old_result.signals["skill"])
    for result, key in ((old_result, "class_dis"), (new_result, "class_dis_corrected")):
        (score,) = read_run_results(protocol.signals, result.signals)["skill"].of(
            Aspect.BETWEEN_CLASSES
        )
        assert (score.value, score.p_value) == tuple(
            map(result.signals["skill"].get, (key, "class_dis_p"))
        )
