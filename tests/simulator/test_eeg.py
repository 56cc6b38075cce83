import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from rtbci.simulator.eeg import LABELS, SimulatedEeg
from rtbci.simulator.imagery import imagined_hand, is_phase
from tests.simulator import measures


@pytest.mark.parametrize(
    ("phase", "hand"),
    [
        ("left", "left"),
        ("Imagine-Right", "right"),
        ("imagine_left", "left"),
        ("prepare_left", None),
        ("bright", None),
        ("pause", None),
    ],
)
def test_which_hand_a_phase_means(phase, hand):
    assert imagined_hand(phase) == hand


def test_stimuli_are_no_phases():
    markers = ["rest", "cross", "feedback", "text/left", "run/start/a", "left"]
    assert list(filter(is_phase, markers)) == ["rest", "left"]


@given(st.lists(st.integers(0, 5000), max_size=30), st.integers(0, 100))
def test_eeg_does_not_depend_on_chunking(cuts, seed):
    whole, cut = SimulatedEeg(100, seed=seed), SimulatedEeg(100, seed=seed)
    for phase, count in [("left", 300), ("right", 5000)]:
        whole.set_cue(phase)
        cut.set_cue(phase)
        sizes = np.diff([0, *sorted(min(c, count) for c in cuts), count])
        chunks = np.concatenate([cut.take(size) for size in sizes])
        np.testing.assert_array_equal(chunks, whole.take(count), strict=True)


def test_rest_looks_like_eeg():
    eeg = measures.record(["rest"], 60)[0]
    channel = dict(zip(LABELS, eeg.T, strict=True))
    hertz, power = welch(channel["C3"], measures.RATE, nperseg=measures.RATE)
    assert 5 < eeg.std(axis=0).min() < eeg.std(axis=0).max() < 30
    assert power[2] > 2 * power[6] > 8 * power[40]
    assert hertz[6 + power[6:].argmax()] in (10, 11)
    assert channel["Fp1"].max() > 100 > channel["Pz"].max()
    near, far = np.corrcoef([channel["C3"], channel["C1"], channel["C4"]])[0, 1:]
    assert near > 0.6 > 0.3 > far
    assert not np.array_equal(eeg, measures.record(["rest"], 60, seed=1)[0])


def test_noise_scales_the_background():
    quiet, loud = (measures.record(["rest"], 10, noise=n)[0, :, LABELS.index("Oz")] for n in (1, 3))
    assert loud.std() / quiet.std() == pytest.approx(3, rel=0.05)


def test_the_rhythm_fades_gradually_after_a_reaction_time():
    resting, imagining = (measures.record([phase], 3, noise=0)[0] for phase in ("rest", "right"))
    change = np.abs(resting - imagining)[:, LABELS.index("C3")]
    onset = np.flatnonzero(change)[0]
    assert 0.2 < onset / measures.RATE < 0.6
    assert change[onset : onset + 10].max() < change[-250:].max() / 4


def test_laterality_follows_the_hand_and_the_skill():
    assert 0.3 < measures.laterality("right") < 0.5
    assert -0.5 < measures.laterality("left") < -0.3
    assert abs(measures.laterality("right", skill=0)) < 0.1


def test_hands_can_be_told_apart_but_not_perfectly():
    trials = measures.graz_trials()
    assert 0.75 < measures.accuracy(*trials) < 1
    assert measures.distinctiveness_over_chance(*trials) > 2.5


def test_without_skill_they_cannot():
    trials = measures.graz_trials(skill=0)
    assert measures.accuracy(*trials) < 0.65
    assert measures.distinctiveness_over_chance(*trials) < 1.3
