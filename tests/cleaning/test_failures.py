"""What the cleaning does when an input fails it, on made-up artefacts."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import lfilter, sosfilt

from rtbci.cleaning.beat_shape import IN_ECG, IN_EEG, learn_shape
from rtbci.cleaning.residue import Window, at_scanner_frequencies
from rtbci.cleaning.settings import LoopSettings, without_loops
from rtbci.dsp.filters import band_pass
from rtbci.messages import SourceMarker
from tests.cleaning.artefacts import MARKER, STEPS, gradients, heart, in_scanner
from tests.cleaning.test_steps import RATE, clean, error, scanning
from tests.support import LABELS, drive, eeg_info, short_protocol

LOOPS = {"kind": "loops", "channels": ["L1", "L2"]}
WITH_LOOPS = without_loops(eeg_info(RATE, (*LABELS, "L1", "L2")), (LoopSettings(**LOOPS),))


def told(cleaner):
    return " ".join(note.text for note in cleaner.take_notes(0))


@pytest.mark.parametrize("search", [IN_ECG, IN_EEG])
@pytest.mark.parametrize("signal", ["noise", "alpha", "mains", "muscle", "flat"])
def test_no_heartbeat_is_learnt_where_there_is_none(search, signal):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=(3000, search.fewest_channels))
        made = {
            "noise": noise,
            "alpha": noise
            + 20 * sosfilt(band_pass((9, 11), 200, 2), rng.normal(size=3000))[:, None],
            "mains": noise + 100 * np.sin(np.pi / 2 * np.arange(3000))[:, None],
            "muscle": noise * np.repeat(1 + 20 * (rng.random(100) < 0.1), 30)[:, None],
            "flat": 0 * noise,
        }[signal]
        assert not learn_shape(sosfilt(band_pass(search.band, 200, 2), made, axis=0), 200, search)


def test_a_spike_in_each_volume_is_no_heartbeat():
    spikes = np.random.default_rng(0).normal(size=(3000, 1))
    spikes[::200] += 100
    signal = sosfilt(band_pass(IN_ECG.band, 200, 2), spikes, axis=0)
    assert learn_shape(signal, 200, IN_ECG) and not learn_shape(signal, 200, IN_ECG, tr=400)


@pytest.mark.parametrize("fault", [0.0, np.nan, "noise"])
def test_when_the_ecg_fails_the_beats_come_from_the_eeg(fault):
    eeg = scanning(70)[0]
    artefact = heart(len(eeg), 6, RATE, 75)
    dirty = eeg + artefact
    dirty[30_000:, 6] = 30 * eeg[30_000:, 6] if fault == "noise" else fault
    cleaned, cleaner = clean(dirty, [], STEPS[1:])
    assert np.isnan(cleaned[31_500:40_000]).all()
    wrong = (cleaned - eeg[:, :6])[55_000:]
    assert np.isfinite(wrong).mean() > 0.9
    assert np.nanstd(wrong, axis=0).max() < 0.25 * artefact[:, :6].std(axis=0).max()
    assert cleaner.summary()["pulse"]["per_minute"] == pytest.approx(75, rel=0.06)
    assert "beats are taken from the EEG" in told(cleaner)


def test_a_beat_in_lost_samples_lets_no_artefact_through():
    eeg = scanning(40)[0]
    artefact = heart(len(eeg), 6, RATE, 60)
    beat = 35_000 + artefact[35_000:36_200, 6].argmax()
    dirty = eeg + artefact
    dirty[beat - 20 : beat + 20] = np.nan
    assert np.isnan(clean(dirty, [], STEPS[1:])[0][beat : beat + 600]).all()


@pytest.mark.parametrize("share", [0, 0.5, 3])
def test_the_gradient_residue_is_the_share_that_was_added(share):
    rng, times = np.random.default_rng(0), np.arange(400)[:, None] / 200
    line = np.sqrt(2) * np.sin(2 * np.pi * 17.3 * times + rng.uniform(0, 7, 300))
    eeg = rng.normal(size=line.shape)  # 27.5 % of its power is within the band
    window = Window(eeg + np.sqrt(0.275 * share) * line, 1000 * line, times[:, 0], 200)
    assert np.median(at_scanner_frequencies(window)) == pytest.approx(share, rel=0.15, abs=0.03)


def test_a_pulse_artefact_that_differs_from_beat_to_beat_is_not_called_clean():
    eeg = scanning(45)[0]
    artefact = heart(len(eeg), 6, RATE, 60)
    artefact[:, :6] *= 1 + 0.8 * np.sin(2 * np.pi * 0.27 * np.arange(len(eeg)) / RATE)[:, None]
    cleaned, cleaner = clean(eeg + artefact, [], STEPS[1:])
    assert np.isnan(cleaned).all() and "over the limit of 100%" in cleaner.state[1]["pulse"]
    assert cleaner.model() is None and "`pulse` cleaning leaves" in told(cleaner)
    assert clean(eeg + artefact, [], [STEPS[1] | {"max_residue": 1000}])[1].state[0]


def test_a_head_that_comes_back_gets_its_templates_back_within_seconds():
    eeg = scanning(55)[0][:, :6]
    dirty, markers = in_scanner(eeg, RATE, tr=1.0)
    dirty[45_000:47_000] += 0.2 * gradients(2000, 7, RATE, tr=1.0)
    cleaned, cleaner = clean(dirty, markers, STEPS)
    assert cleaner.summary()["gradient"]["restarts"] == 1
    assert np.isnan(cleaned[45_000:47_000]).all()
    assert error(cleaned, eeg, 51) < 1.3 * error(cleaned, eeg, 40, 45)


def test_a_pulse_template_that_a_movement_made_wrong_is_dropped():
    eeg = scanning(100)[0]
    artefact, pulse = gradients(len(eeg), 7, RATE, tr=1.0), heart(len(eeg), 6, RATE, 80)
    artefact[45_000:] *= 1.2
    pulse[45_000:, :6] = pulse[45_000:, 5::-1]
    cleaned, _ = clean(eeg + artefact + pulse, np.arange(100.0), STEPS)
    assert np.isnan(cleaned[45_000:60_000]).all()
    assert error(cleaned, eeg, 92) < 1.5 * error(cleaned, eeg, 40, 45)


def vibrating(seconds):
    """EEG, and the same with two movements that reach it later than they reach the loops."""
    rng = np.random.default_rng(3)
    eeg = rng.normal(0, 10, (seconds * RATE, 6))
    loops = 500 * sosfilt(band_pass((2, 30), RATE, 2), rng.normal(size=(len(eeg), 2)), axis=0)
    artefact = loops @ rng.normal(size=(2, 6)) + np.roll(loops, 10, 0) @ rng.normal(size=(2, 6))
    return eeg, np.hstack([eeg + artefact, loops + rng.normal(0, 1, loops.shape)]) + 3000


def test_loops_remove_what_least_squares_would():
    eeg, dirty = vibrating(25)
    cleaned, cleaner = clean(dirty, [], [LOOPS], info=WITH_LOOPS)
    loops = [
        lfilter(np.eye(21)[delay], 1, dirty[:, 6:] - 3000, axis=0) for delay in range(0, 21, 4)
    ]
    known = np.column_stack([*loops, np.ones(len(eeg))])
    offline = dirty[:, :6] - known @ np.linalg.lstsq(known, dirty[:, :6])[0]
    assert np.isnan(cleaned[: 10 * RATE]).all()
    assert error(cleaned, eeg, 15) < error(offline, eeg, 15) + 0.02 * error(dirty[:, :6], eeg, 15)
    assert cleaner.summary()["loops"]["residue"] < 0.1


@pytest.mark.parametrize(
    ("fault", "words"), [("flat", "no signal on L2"), ("loose", "not pick up")]
)
def test_loops_that_fail_are_named(fault, words):
    _, dirty = vibrating(20)
    if fault == "flat":
        dirty[15_000:, 7] = 0
    else:
        dirty[:, 6:] = np.random.default_rng(0).normal(0, 50, (len(dirty), 2))
    cleaned, cleaner = clean(dirty, [], [LOOPS], info=WITH_LOOPS)
    assert np.isnan(cleaned[15_000:]).all() and not cleaner.state[0] and words in told(cleaner)


def test_slices_loops_and_beats_from_the_eeg_do_not_depend_on_chunking():
    eeg = 3 * scanning(54)[0][:, :6]
    dirty = np.hstack([in_scanner(eeg, RATE, per_minute=80, tr=1.0)[0][:, :6], eeg[::-1, :2]])
    info = replace(WITH_LOOPS, clean=(STEPS[0], {"kind": "pulse", "channel": None}, LOOPS))
    markers = [SourceMarker(time, MARKER) for time in np.arange(0, 54, 1 / 32)]
    protocol = short_protocol(runs__0__repeat=18)
    whole, _ = drive(protocol, dirty, info, before=markers)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(dirty), 900))
    pieces, _ = drive(protocol, dirty, info, before=markers, cuts=cuts)
    assert np.isfinite(whole["mu_left"]).any()
    np.testing.assert_array_equal(pieces["mu_left"], whole["mu_left"])
