"""The participant by itself: what it does at each cue, and what it learns from what it sees."""

import numpy as np
import pytest
from scipy.signal import welch

from rtbci.errors import InputError
from rtbci.simulator.eeg import LABELS, SimulatedEeg
from rtbci.simulator.learner import FeedbackLearner
from rtbci.simulator.person import MEMORY_NAME, Person


def spectrum(phase, channel, **traits):
    eeg = SimulatedEeg(**traits)
    eeg.hear(phase, 0)
    return welch(eeg.take(250 * 40)[250:, LABELS.index(channel)], 250, nperseg=500)


def power(phase, channel, **traits):
    hertz, density = spectrum(phase, channel, **traits)
    return density[(hertz >= 8) & (hertz <= 13)].sum()


@pytest.mark.parametrize(
    ("hand", "lesioned", "other"), [("left", "C4", "C3"), ("right", "C3", "C4"), (None, "C3", "C4")]
)
def test_an_attempt_weakens_mu_opposite_the_affected_hand(hand, lesioned, other):
    left = {site: power("attempt", site, hand=hand) / power("rest", site) for site in ("C3", "C4")}

    assert left[lesioned] < 0.6 < 0.8 < left[other]


def test_alpha_grows_at_its_own_peak_with_closed_eyes_and_with_skill_in_training():
    hertz, density = spectrum("closed", "Oz", alpha_peak=11.5)
    rest = power("rest", "Oz")

    assert hertz[10 + density[10:].argmax()] == pytest.approx(11.5, abs=0.5)
    assert power("closed", "Oz") > 2 * rest
    assert power("train", "Oz") > 1.5 * rest
    assert power("train", "Oz", skill=0) == rest


def test_the_other_arm_helps_in_its_share_of_attempts_and_never_in_imagery():
    arms = Person(hand="left", helps=0.3).arms()
    sizes = {"attempt": [], "left": []}
    for number, phase in enumerate(["attempt", "left"] * 60):
        arms.hear(phase, 4 * number)
        sizes[phase].append(arms.take(4000)[3000:].std(axis=0))
    weak, strong, other = np.transpose(sizes["attempt"])

    assert np.mean(other > 20) == pytest.approx(0.3, abs=0.12)
    np.testing.assert_array_equal(other, strong)
    assert np.max(sizes["left"]) < 5 < weak.min()


def practice(shown, markers=("attempt", "feedback")):
    """Return the practice in 5 minutes of trials, whose levels `shown` makes from the effort."""
    learner = FeedbackLearner(np.random.default_rng(0))
    for onset in range(5, 605, 10):
        for marker in markers:
            learner.hear(marker, onset)
        times = onset + np.arange(40) / 8
        for time, level in zip(times, shown(learner.variation(times - 0.4)), strict=True):
            learner.see(level, time)
    return learner.take_practice()


def test_only_a_level_that_follows_the_effort_on_the_screen_is_practice():
    rng = np.random.default_rng(1)

    assert practice(lambda effort: 0.3 * effort) > 3
    assert practice(lambda effort: 0.02 * effort.cumsum()) > 3
    assert abs(practice(lambda _: np.linspace(0, 0.8, 40) + rng.normal(0, 0.1, 40))) < 0.7
    assert practice(lambda effort: 0.3 * effort, markers=["attempt"]) == 0


def test_an_individual_is_the_same_person_in_each_session_with_new_noise():
    person = Person(skill=0.3, learning=0.5)
    first, second, other = (person.individual(*each) for each in ("a1", "a2", "b1"))

    for trait in ("skill", "learning", "alpha_peak"):
        assert getattr(first, trait) == getattr(second, trait) != getattr(other, trait)
    assert first.seed != second.seed


def test_skill_is_kept_and_a_damaged_file_is_refused(tmp_path):
    Person(skill=0.3).remembering(tmp_path).remember(0.625)
    assert Person(skill=0.3).remembering(tmp_path).skill == 0.625

    (tmp_path / MEMORY_NAME).write_text("0.9")
    with pytest.raises(InputError, match="Delete this file"):
        Person().remembering(tmp_path)
