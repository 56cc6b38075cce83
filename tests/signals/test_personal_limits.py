import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import rtbci
from rtbci.core.engine import Engine
from rtbci.files.readers import read_recording
from rtbci.messages import Feedback, Samples, Start
from rtbci.protocol.plan import make_plan
from tests.support import drive, eeg_info, noise, short_protocol


def tension(shape, rate):
    """10 µV RMS at 20-70 Hz."""
    white = np.random.default_rng(3).normal(size=shape)
    band = sosfilt(butter(4, (20, 70), "bandpass", fs=rate, output="sos"), white, axis=0)
    return 10 * band / band.std(axis=0)


def stepped(protocol, data):
    """Return the levels of each tick, and the notes, each with its time."""
    engine = Engine(protocol, make_plan(protocol, "1", 0)[0], eeg_info())
    list(engine.step(Start(0.0)))
    levels, notes = [], []
    for first in range(0, len(data), 125):
        samples = Samples(np.arange(first, first + 125) / 250, data[first : first + 125])
        levels += [each.levels for each in engine.step(samples) if isinstance(each, Feedback)]
        notes += engine.take_notes(samples.stamps[-1])
    return np.array(levels), notes


@pytest.mark.parametrize("subject", ["S003", "S007", "S009", "S010", "S015"])
def test_smr_suits_those_whom_fixed_limits_shut_out_and_tension_earns_nothing(data, subject):
    recording = read_recording(data / "eegmmidb" / f"{subject}R04.edf")
    info, eeg = recording.info, recording.read(0, 35 * 160).data.copy()
    calm, earned = drive(rtbci.load_protocol("smr"), eeg, info)
    eeg[14 * 160 :] += tension(eeg[14 * 160 :].shape, 160) / info.scales
    tense, result = drive(rtbci.load_protocol("smr"), eeg, info)

    assert np.isfinite(calm["smr_change"][calm["phase"] == "train"]).mean() > 0.5
    assert earned.feedback["rewarded_seconds"] > 0
    assert np.isnan(tense["smr_change"]).all()
    assert result.feedback["rewarded_seconds"] == 0


@pytest.mark.parametrize("size", [1, 10])
def test_the_amplitude_limit_follows_the_person(size):
    protocol, data = short_protocol(artefacts={"amplitude_rise": 3}), size * noise(12)
    assert drive(protocol, data)[1].signals["rejected"]["share"] == 0
    data[2000:2250, 0] += size * 200 * np.sin(np.pi * np.arange(250) / 250) ** 4
    assert np.isnan(drive(protocol, data)[0]["mu_right"][69:73]).all()


def test_the_operator_hears_early_when_most_is_rejected_and_when_it_is_over():
    _, notes = stepped(short_protocol(artefacts={"muscle": "1 uV"}), noise(8))
    assert [(note.time < 6, "muscle_rise" in note.text) for note in notes] == [(True, True)]

    data = noise(35)
    data[1500:5000] += tension((3500, 6), 250)
    _, notes = stepped(short_protocol(artefacts={"muscle_rise": 1.6}), data)
    assert [note.level for note in notes] == ["warning", "news"]
    assert "relax" in notes[0].text


def test_limits_on_the_feedback_alone_leave_the_signals_as_they_are():
    changes = {"feedback__ball__y__signal": "mu_left"}
    guarded = short_protocol(artefacts={"muscle_rise": 2, "rejects": "feedback"}, **changes)
    data = noise(12)
    data[1500:2000] += 2 * tension((500, 6), 250)
    columns, result = drive(guarded, data)
    np.testing.assert_equal(columns, drive(short_protocol(**changes), data)[0])
    assert result.signals["rejected"]["share"] == 0
    assert result.signals["rejected"]["feedback_withheld"] > 0.15

    is_neutral = np.isnan(stepped(guarded, data)[0]).any(axis=1)
    assert is_neutral[52:68].all()
    assert not is_neutral[8:48].any()
    assert not is_neutral[84:].any()
