"""The tests of muscle, the eyes and the cue, on made-up EEG and against SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import spectrogram

import rtbci
from benchmarks.claims.confounds import HANDS, maker_of, schedule
from benchmarks.claims.muscle_eeg import with_muscle
from rtbci.config.shipped import shipped_folder
from rtbci.results.confounds.averages import average_trials, erd_intervals
from rtbci.results.confounds.differences import pooled_difference
from rtbci.results.confounds.explanations import CODES, examine
from rtbci.results.confounds.frames import Band, FrameMaker
from rtbci.results.confounds.patterns import correlate
from rtbci.results.confounds.trials import find_tasks, find_trials, measure_run
from rtbci.results.confounds.words import caveat_on, sentence_on
from tests.support import MOTOR, eeg_info, noise

CAP = (*MOTOR, "F7", "F8", "Fp1", "O1", "O2")
INFO, PHASES = eeg_info(labels=CAP), schedule(0, 2, 3, ["left", "right", "right", "left"] * 3)


def calm(rate=250.0, channels=CAP):
    return noise(60, rate, len(channels))


def tense():
    return with_muscle(INFO, calm(), PHASES, np.random.default_rng(1))


def measured(eeg, info=INFO):
    return measure_run("01", maker_of(info, eeg), PHASES, HANDS)


def answers(*runs):
    """Such as `found`, or `not tested`, for muscle, the eyes and the cue."""
    sentences = (sentence_on(examine(runs, code), runs) for code in CODES)
    return [each.partition(": ")[2].replace(".", ",").partition(",")[0] for each in sentences]


def test_one_run_gives_scipys_t_tests():
    a, b = np.random.default_rng(0).normal([[1], [0]], [[1], [3]], (2, 9))
    welch = stats.ttest_ind(a[:6], b, equal_var=False)
    assert pooled_difference([[np.r_[a[:6], np.nan], b]]).p == pytest.approx(welch.pvalue)
    assert pooled_difference([[a]]).p == pytest.approx(stats.ttest_1samp(a, 0).pvalue)


@pytest.mark.parametrize("cuts", [[], [0, 1, 1, 777, 9000], list(range(31, 15000, 31))])
def test_band_power_is_scipys_however_the_eeg_is_cut(cuts):
    eeg, maker = noise(60, 200), FrameMaker(eeg_info(200))
    for chunk in np.split(eeg, cuts):
        maker.add(chunk)

    hz, _, density = spectrogram(eeg.T, 200, "hann", nperseg=200, noverlap=150)
    expected = 10 * np.log10(density[:, (hz >= 8) & (hz < 13)].mean(axis=1))
    np.testing.assert_allclose(maker.frames().power[:, Band.MU], expected.T, atol=1e-3)


def test_a_halved_amplitude_is_an_erd_of_6_db_on_that_side_alone():
    eeg = noise(60)
    for name, start, stop in PHASES:
        eeg[round(250 * start) : round(250 * stop), 4] *= 0.5 if name == "right" else 1
    maker = maker_of(eeg_info(), eeg)
    trials = list(find_trials(PHASES, HANDS))
    averages = average_trials(maker.frames(), trials, maker.sites.labels, maker.drawn)

    found = [each for each in erd_intervals(averages) if each.high < 0 or each.low > 0]
    assert {(each.task, each.channel) for each in found} == {("right", "C3")}
    assert found[0].mean == pytest.approx(-6, abs=0.5)


def test_a_pattern_shows_the_channel_that_an_output_follows():
    eeg, times = noise(60), np.arange(1, 481) / 8
    eeg[:, 2] *= np.exp(np.sin(np.arange(15000) / 250 / 2))
    output = np.where(times > 2, np.sin((times - 1) / 2), np.nan)

    pattern = correlate(maker_of(eeg_info(), eeg).frames(), times, output, 2.0)[Band.MU]
    assert pattern[2] > 0.95 and np.abs(np.delete(pattern, 2)).max() < 0.5


def test_nothing_is_blamed_in_noise_and_muscle_alone_for_muscle():
    assert answers(measured(calm())) == ["not found"] * 3
    assert answers(measured(tense())) == ["found", "not found", "not found"]


@pytest.mark.parametrize("dead", [0.0, 187500.0, np.nan, np.inf])
@pytest.mark.parametrize("since", [0, 7000])
def test_a_dead_electrode_neither_is_blamed_nor_hides_muscle(dead, since):
    for eeg, muscle in ((calm(), "not found"), (tense(), "found")):
        eeg[since:, [CAP.index("C5"), CAP.index("F7"), CAP.index("O1")]] = dead
        assert answers(measured(eeg)) == [muscle, "not found", "not found"]


def test_what_cannot_be_seen_is_not_tested():
    assert answers(measured(np.zeros_like(calm()))) == ["not tested"] * 3
    assert answers(measured(calm()[:2500])) == ["not tested"] * 3
    assert answers(measured(calm(64), eeg_info(64, CAP)))[0] == "not tested"
    motor = [measured(calm(channels=MOTOR), eeg_info(labels=tuple(MOTOR)))]
    assert answers(*motor) == ["not found", "not tested", "not tested"]
    assert "such as F7 and F8" in sentence_on(examine(motor, "eyes"), motor)


def test_one_tense_run_is_found_among_calm_ones():
    runs = [*[measured(calm())] * 8, replace(measured(tense()), name="09")]
    assert caveat_on(examine(runs, "muscle"), runs).numbers["runs"] == ["09"]


@pytest.mark.parametrize(
    "path", sorted(shipped_folder("protocols").glob("*.yaml")), ids=lambda p: p.stem
)
def test_shipped_protocols_have_tasks_and_guard_their_feedback_against_muscle(path):
    protocol = rtbci.load_protocol(path)
    assert find_tasks(protocol) and not find_tasks(protocol) & {"rest", "pause"}
    assert not (protocol.feedback and protocol.has_eeg) or protocol.artefacts.muscle_rise
