import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtbci.core.engine import Engine
from rtbci.core.rewards import RewardTracker
from rtbci.core.scheduler import PhaseScheduler
from rtbci.feedback.reward import Reward
from rtbci.messages import Feedback, Samples, Start
from rtbci.protocol.plan import make_plan
from tests.support import eeg_info, noise, short_protocol

NAN = math.nan


def judge(values, other=0.0, **fields):
    """Return whether each tick at 8 Hz is rewarded, and the referee."""
    rewards, verdicts = RewardTracker(Reward.model_validate(fields), "a", 8), []
    for value in values:
        rewards.judge({"a": value, "b": other}, counts=True)
        verdicts.append(int(rewards.is_rewarded))
    return verdicts, rewards


def wandering(count):
    """Skewed, and correlated over a second, as a band's power is."""
    white = np.random.default_rng(0).normal(size=count + 7)
    return np.exp(np.convolve(white, np.ones(8) / 3, "valid"))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"above": 1}, [0, 0, 1, 1, 1, 0, 1, 1]),
        ({"below": 1}, [1, 0, 0, 0, 0, 0, 0, 0]),
        ({"above": 0}, [0, 1, 1, 1, 1, 0, 1, 1]),
        ({"above": "b", "other": 2.5}, [0, 0, 0, 1, 0, 0, 0, 1]),
        ({"below": "b", "other": NAN}, [0] * 8),
        ({"above": 1, "hold": "250 ms"}, [0, 0, 0, 0, 1, 0, 0, 0]),
        ({"above": 1, "hold": "10 ms"}, [0, 0, 0, 1, 1, 0, 0, 1]),
    ],
)
def test_a_fixed_threshold(fields, expected):
    assert judge([0, 1, 2, 3, 2, NAN, 2, 3], **fields)[0] == expected


@pytest.mark.parametrize("hold", ["0 s", "500 ms"])
@pytest.mark.parametrize(("rule", "share"), [("top", 0.3), ("bottom", 0.3), ("top", 0.7)])
def test_an_adaptive_threshold_meets_its_share_before_and_after_a_jump(rule, share, hold):
    values = wandering(8000) * np.repeat([1, 50], 4000)
    verdicts, _ = judge(values.tolist(), **{rule: share, "hold": hold})

    assert not any(verdicts[:16])
    assert np.mean(verdicts[:4000]) == pytest.approx(share, abs=0.03)
    assert np.mean(verdicts[4240:]) == pytest.approx(share, abs=0.03)
    is_rewarded = np.array(verdicts[:4000], bool)
    rewarded_are_higher = values[:4000][is_rewarded].mean() > values[:4000][~is_rewarded].mean()
    assert rewarded_are_higher == (rule == "top")


def test_the_threshold_is_the_quantile_of_the_latest_valid_values():
    values = wandering(500)
    values[::7] = NAN
    _, rewards = judge([*values, 1e9], top="25 %", memory="9.875 s")

    latest = values[np.isfinite(values)][-79:]
    assert rewards.threshold == np.quantile(latest, 0.75, method="weibull")


def test_a_frozen_signal_earns_nothing():
    assert not any(judge([1.0] * 100, top=0.9)[0])


def test_the_glow_fades_in_and_out_and_the_score_counts_seconds():
    values = [1] * 6 + [-1] * 2 + [1] * 2
    glows = [judge(values[:count], above=0)[1].glow for count in range(1, 11)]

    assert glows == [0.25, 0.5, 0.75, 1, 1, 1, 0.75, 0.5, 0.75, 1]
    assert judge(values, above=0)[1].summary() == {
        "rewards": 2,
        "rewarded_seconds": 1,
        "rewarded_share": 0.8,
        "threshold": 0,
    }


def run_gauge(data, reward, cuts=()):
    """Return the levels by name and the summary, with feedback 0.5 to 1.5 s into each task."""
    shown = [{"feedback": True, "at": "500 ms", "for": "1 s"}]
    protocol = short_protocol(
        signals={"mu": {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz"}},
        signals__mu__method="cfir",
        signals__mu__window="500 ms",
        feedback__ball={"kind": "gauge", "signal": "mu", "target": 100, "reward": reward},
        trials__imagine__phases=[  # of one name, and only the second shows it
            {"name": "task", "duration": "1 s"},
            {"name": "task", "duration": "2 s", "show": shown},
        ],
    )
    run = make_plan(protocol, "1", 0)[0]
    engine = Engine(protocol, run, eeg_info())
    phases = [phase for phase, _ in PhaseScheduler(run, 0).due(np.inf)]
    chunks = map(Samples, np.split(np.arange(len(data)) / 250, cuts), np.split(data, cuts))
    outputs = [out for message in (Start(0), *phases, *chunks) for out in engine.step(message)]
    levels = np.array([output.levels for output in outputs if isinstance(output, Feedback)])
    names = protocol.feedback["ball"].level_names()
    return dict(zip(names, levels.T, strict=True)), engine.result().feedback


def test_rewards_count_only_while_the_feedback_is_shown_and_valid():
    data = noise(9)
    data[4 * 250 : 6 * 250] = NAN  # all of the second showing
    levels, summary = run_gauge(data, {"above": 5})

    times = np.arange(1, 73) / 8
    expected = ((times > 1.5) & (times <= 2.5)) | ((times > 7.5) & (times <= 8.5))
    np.testing.assert_array_equal(levels["reward"], expected)
    assert set(levels["threshold"]) == {0.05}
    assert summary == {
        "name": "ball",
        "shown_seconds": 3,
        "neutral_share": pytest.approx(1 / 3),
        "rewards": 2,
        "rewarded_seconds": 2,
        "rewarded_share": 1,
        "threshold": 5,
    }


@settings(max_examples=8)
@given(st.lists(st.integers(0, 18 * 250), max_size=30).map(sorted))
def test_chunking_changes_no_bit_of_cfir_or_of_its_rewards(cuts):
    data, reward = noise(18) + 30_000, {"top": "50 %", "hold": "125 ms"}
    whole, summary = run_gauge(data, reward)

    np.testing.assert_equal(run_gauge(data, reward, cuts), (whole, summary))
    assert summary["rewards"] > 0
