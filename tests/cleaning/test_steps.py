"""The cleaning on made-up EEG, where what should be left is known."""

import re

import numpy as np
import pytest
from msgspec.structs import replace

from rtbci.cleaning.cleaner import Cleaner
from rtbci.cleaning.template import Template
from rtbci.messages import SourceMarker
from tests.cleaning.artefacts import MARKER, STEPS, gradients, heart, in_scanner
from tests.support import LABELS, drive, eeg_info, noise, short_protocol

RATE = 1000
INFO = replace(eeg_info(RATE, (*LABELS, "ECG")), is_eeg=(True,) * 6 + (False,), clean=STEPS)


def clean(data, markers, steps=STEPS[:1], delay=0.0, name=MARKER, last_run=None, info=INFO):
    """Return the EEG with NaN where it is not to be used, and the cleaner."""
    cleaner = Cleaner(replace(info, clean=steps), last_run)
    data, waiting = data.copy(), list(markers)
    for first in range(0, len(data), 125):
        block = data[first : first + 125]
        times = (first + np.arange(len(block))) / RATE
        while waiting and waiting[0] + delay <= times[-1]:
            cleaner.receive(SourceMarker(waiting.pop(0), name))
        if not cleaner.apply(block, times, first):
            block[:] = np.nan
    return data[:, :6], cleaner


def scanning(seconds):
    """EEG, gradients with a TR of 1 s, and their markers."""
    eeg = np.random.default_rng(1).normal(0, 10, (seconds * RATE, 7))
    return eeg, gradients(len(eeg), 7, RATE, tr=1.0), np.arange(float(seconds))


def error(cleaned, eeg, start, stop=None):
    """The RMS of what is wrong between two times. NaN if any of it is neutral."""
    wrong = (cleaned - eeg[:, :6])[round(start * RATE) : stop and round(stop * RATE)]
    return wrong.std(axis=0).max()


def test_a_template_is_the_mean_of_the_last_repeats():
    repeats = np.random.default_rng(0).normal(size=(9, 5, 2))
    template = Template(5, 2, depth=4)
    for repeat in repeats:
        template.learn(np.arange(5), repeat)
    np.testing.assert_allclose(template.at(np.arange(5)), repeats[-4:].mean(axis=0), atol=1e-6)


@pytest.mark.parametrize("fault", ["none", "missed", "misplaced", "delayed", "doubled"])
def test_faulty_markers_cost_no_eeg(fault):
    eeg, artefact, markers = scanning(30)
    if fault == "missed":
        markers = np.delete(markers, [12, 14, 16, 20, 21])
    elif fault == "misplaced":
        markers[[12, 20]] += 0.003, 0.2
    elif fault == "doubled":
        markers = np.repeat(markers, 2)
    cleaned, cleaner = clean(eeg + artefact, markers, delay=0.3 * (fault == "delayed"))
    assert np.isnan(cleaned[: 5 * RATE]).all() and error(cleaned, eeg, 6) < 4
    assert cleaner.summary()["gradient"]["tr"] == 1


@pytest.mark.parametrize("second", [1.004, 2.0])
def test_a_wrong_first_interval_is_corrected(second):
    eeg, artefact, markers = scanning(30)
    cleaned, cleaner = clean(eeg + artefact, [0, second, *markers[2:]])
    assert error(cleaned, eeg, 12) < 4 and cleaner.summary()["gradient"]["tr"] == 1


def test_the_scanner_stops_and_starts_again_off_the_beat():
    eeg, artefact, markers = scanning(40)
    artefact[15_400:] = 0
    artefact[20_337:] = gradients(40 * RATE - 20_337, 7, RATE, tr=1.0)
    # Two dummy volumes come without a marker.
    cleaned, cleaner = clean(eeg + artefact, [*markers[:16], *(22.337 + markers[:17])])
    assert error(cleaned, eeg, 15.75, 20.25) == 0
    assert np.isnan(cleaned[20_337:22_337]).all()
    assert error(cleaned, eeg, 22.5) < 4 and np.nanmax(np.abs(cleaned)) < 70
    assert cleaner.summary()["gradient"]["scanner_stops"] == 1


def test_a_head_movement_restarts_the_templates_and_a_twitch_does_not():
    eeg, artefact, markers = scanning(40)
    artefact[10_000:10_250] += np.random.default_rng(2).normal(0, 300, (250, 7))
    artefact[20_000:] *= 1.15
    cleaned, cleaner = clean(eeg + artefact, markers)
    assert np.isnan(cleaned[10_000:10_250]).all() and error(cleaned, eeg, 10.25, 20) < 4
    assert np.isnan(cleaned[20_000:24_000]).all() and error(cleaned, eeg, 26) < 4
    assert cleaner.summary()["gradient"]["restarts"] == 1
    assert any("head movement" in news for news in [note.text for note in cleaner.take_notes(0)])


@pytest.mark.parametrize("event", ["movement", "stop"])
def test_a_change_during_the_first_volume_is_not_learnt(event):
    eeg, artefact, markers = scanning(16)
    if event == "movement":
        artefact[1600:] *= 1.2
    else:
        artefact[2000:], markers = 0, markers[:2]
    cleaned, _ = clean(eeg + artefact, markers)
    assert np.nanmax(np.abs(cleaned)) < 70 and error(cleaned, eeg, 12) < 5


def test_a_slip_of_the_samples_is_mended_at_the_next_marker():
    eeg, artefact, markers = scanning(20)
    kept = np.delete(np.arange(len(eeg)), [10_100, 10_101, 10_102])
    markers[11:] -= 0.003
    cleaned, cleaner = clean((eeg + artefact)[kept], markers)
    assert np.isnan(cleaned[10_100:10_875]).all() and error(cleaned, eeg[kept], 11.25) < 4
    assert cleaner.summary()["gradient"]["restarts"] == 0


def test_the_state_says_what_each_step_is_doing():
    dirty, markers = in_scanner(scanning(35)[0][:, :6], RATE, per_minute=60, tr=1.0)
    states = [clean(dirty[: s * RATE], markers, STEPS)[1].state for s in (0, 3, 22, 35)]
    assert [is_ready for is_ready, _ in states] == [False, False, False, True]
    words = [" / ".join(steps.values()) for _, steps in states]
    assert words[0] == "waiting for the scanner / looking for the heartbeat"
    assert words[1] == "learning, 2 of 4 volumes / looking for the heartbeat"
    assert re.fullmatch(r"waiting for the pulse / learning, \d of 10 beats", words[2])
    assert re.fullmatch(
        r"ready, \d of 25 volumes, residue \d+% / "
        r"ready, heart (5[7-9]|6[0-3]) a minute, residue \d+%",
        words[3],
    )


def test_lost_samples_and_a_dead_electrode_harm_nothing_else():
    eeg = scanning(60)[0][:, :6]
    dirty, markers = in_scanner(eeg, RATE, tr=1.0)
    dirty[40_010:40_700] = np.nan
    dirty[45_000:, 5] = 7.0
    cleaned, _ = clean(dirty, markers, STEPS)
    assert (cleaned[45_000:, 5] == 7).all()
    cleaned[:, 5] = eeg[:, 5]
    assert error(cleaned, eeg, 43) < 1.2 * error(
        clean(*in_scanner(eeg, RATE, tr=1.0), STEPS)[0], eeg, 43
    )


@pytest.mark.parametrize(("per_minute", "sign"), [(50, 1), (75, -1), (100, 1)])
def test_the_pulse_artefact_goes(per_minute, sign):
    eeg = scanning(70)[0]
    artefact = sign * heart(len(eeg), 6, RATE, per_minute)
    cleaned, cleaner = clean(eeg + artefact + 5000, [], STEPS[1:])
    assert np.isnan(cleaned[: 15 * RATE]).all()
    assert error(cleaned, eeg, 45) < 0.25 * artefact[:, :6].std(axis=0).max()
    assert cleaner.summary()["pulse"]["per_minute"] == pytest.approx(per_minute, rel=0.06)


def test_the_pulse_template_follows_the_size_of_the_artefact():
    eeg = scanning(70)[0]
    artefact = heart(len(eeg), 6, RATE, 100)
    steady, _ = clean(eeg + artefact, [], STEPS[1:])
    artefact[:45_000, :6] *= 0.7
    grown, _ = clean(eeg + artefact, [], STEPS[1:])
    assert error(grown, eeg, 62) < 1.25 * error(steady, eeg, 62)


@pytest.mark.parametrize(
    ("steps", "words"), [(STEPS[:1], "'R128' has come for 10 s, only V1"), (STEPS[1:], "heartbeat")]
)
def test_without_markers_or_beats_all_is_neutral_and_the_operator_is_told(steps, words):
    eeg, _, markers = scanning(40)
    cleaned, cleaner = clean(eeg, markers, steps, name="V1")
    (news,) = [note.text for note in cleaner.take_notes(0)]
    assert np.isnan(cleaned).all() and words in news


def test_past_heartbeats_do_not_come_back_with_the_gradient_template():
    eeg = scanning(70)[0][:, :6]
    dirty, markers = in_scanner(eeg, RATE, tr=1.0)
    both, _ = clean(dirty, markers, STEPS)
    pulse_only, _ = clean(dirty - gradients(len(dirty), 7, RATE, tr=1.0), [], STEPS[1:])
    assert error(both, eeg, 55) < 1.4 * error(pulse_only, eeg, 55)


def test_the_result_does_not_depend_on_chunking():
    dirty, times = in_scanner(noise(39, RATE), RATE, tr=1.0)
    protocol = short_protocol(runs__0__repeat=13)
    markers = [SourceMarker(time, MARKER) for time in times]
    whole, _ = drive(protocol, dirty, INFO, before=markers)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(dirty), 900))
    pieces, _ = drive(protocol, dirty, INFO, before=markers, cuts=cuts)
    assert np.isnan(whole["mu_left"][:160]).all() and np.isfinite(whole["mu_left"][-40:]).all()
    np.testing.assert_array_equal(pieces["mu_left"], whole["mu_left"])


def test_both_templates_recover_from_a_head_movement():
    eeg = scanning(100)[0][:, :6]
    artefacts, markers = in_scanner(0 * eeg, RATE, tr=1.0)
    artefacts[50_000:, :6] *= 1.3
    artefacts[:, :6] += eeg
    cleaned, cleaner = clean(artefacts, markers, STEPS)
    assert np.isnan(cleaned[50_000:55_000]).all() and np.isfinite(cleaned[60_000:]).all()
    assert error(cleaned, eeg, 85) < 1.5 * error(cleaned, eeg, 40, 50)
    assert [note.text for note in cleaner.take_notes(0)].count("The EEG cleaning is ready.") == 2
