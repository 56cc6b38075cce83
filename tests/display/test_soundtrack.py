"""What is heard for a display's orders, sample by sample, with no device and no clock."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.signal import hilbert

from rtbci.display.sound.clock import AudioClock
from rtbci.display.sound.mixer import TONE_AMPLITUDE, Mixer
from rtbci.display.sound.soundtrack import Soundtrack
from rtbci.feedback.kinds.tone import Tone
from rtbci.scenes import Levels, Notice, Onset, Scene, Stimulus, UseFeedback

RATE = 8000
SOUNDS = {
    "ramp": np.linspace(0.1, 0.5, 1600, dtype=np.float32)[:, None],
    "reward": np.full((80, 1), 0.5, np.float32),
}
TONE = {"kind": "tone", "signal": "mu", "target": 1}
FEEDBACK = (Stimulus("feedback"),)


def hear(orders, seconds, block=80, volume=1.0, delay=0.0):
    """Give each order at its time. Return the left channel, and the onsets."""
    mixer = Mixer(RATE, volume)
    soundtrack, waiting = Soundtrack(mixer, SOUNDS, delay), sorted(orders, key=lambda o: o[0])
    wave = np.full((round(seconds * RATE), 2), np.nan, np.float32)
    for first in range(0, len(wave), block):
        while waiting and waiting[0][0] <= first / RATE:
            soundtrack.take(waiting.pop(0)[1])
        soundtrack.advance(first / RATE, block / RATE)
        mixer.render(wave[first : first + block], first / RATE + delay)
    return wave[:, 0], list(mixer.onsets)


def ramp_at(onset, **timing):
    return Scene(onset, 0.15, (Stimulus("sound", "ramp", **timing),), "cue")


@pytest.mark.parametrize("block", [1, 77, 4096])
def test_a_sound_begins_on_its_sample_and_outlasts_its_phase(block):
    wave, onsets = hear([(0, ramp_at(0.125, at=0.125))], 0.6, block, volume=0.5)

    np.testing.assert_array_equal(wave, np.pad(SOUNDS["ramp"][:, 0] / 2, (2000, 1200)))
    assert onsets == [Onset(pytest.approx(0.25), 0.25, "sound/ramp")]


def test_a_late_sound_is_whole_and_its_onset_is_true():
    wave, onsets = hear([(0.3, ramp_at(0.1))], 0.5)

    np.testing.assert_array_equal(wave[2400:], SOUNDS["ramp"][:, 0])
    assert onsets == [Onset(0.3, 0.1, "sound/ramp")]


@pytest.mark.parametrize(
    "orders",
    [[(0, ramp_at(0, duration=0.11))], [(0, ramp_at(0)), (0, ramp_at(0.3)), (0.1, Notice("Stop"))]],
)
def test_for_and_a_notice_fade_a_sound_out(orders):
    wave, onsets = hear(orders, 0.6)

    assert np.flatnonzero(wave)[-1] == 879
    assert np.abs(np.diff(wave)).max() < 0.005
    assert len(onsets) == 1


def test_sounds_add_up_and_stay_within_full_scale():
    wave, _ = hear([(0, ramp_at(0))] * 3, 0.2)

    assert (wave[0], wave.max()) == pytest.approx((0.3, 1))


def test_the_tone_follows_its_level_without_clicks_and_only_while_it_has_one():
    levels = {0: 0, 0.6: 1, 1: -5, 1.4: math.nan, 1.8: 0.5, 2.6: 0}
    orders = [(0, UseFeedback(TONE, 0.05)), (0, Scene(0.2, 2.8, FEEDBACK, "task"))]
    orders += [(t, Levels(1 + n, (x,), t + 0.6)) for n, (t, x) in enumerate(levels.items())]

    wave, _ = hear(orders, 3.2)

    pitch = np.diff(np.unwrap(np.angle(hilbert(wave)))) * RATE / math.tau
    heard = [pitch[round(t * RATE) :][:400].mean() for t in (0.4, 0.9, 1.3, 2.2, 2.8)]
    assert heard == pytest.approx([330, 660, 165, 330 * 2**0.5, 330], rel=0.005)
    for start, end in ((0, 0.18), (1.42, 1.79), (2.42, 2.59), (3.02, 3.2)):
        assert not wave[round(start * RATE) : round(end * RATE)].any()
    bend_of_a_sine = TONE_AMPLITUDE * (math.tau * 660 / RATE) ** 2
    assert np.abs(np.diff(wave, 2)).max() < 1.02 * bend_of_a_sine


def test_a_slow_device_does_not_make_fresh_levels_expire():
    orders = [(0, UseFeedback(TONE, 0.1)), (0, Scene(0, 9, FEEDBACK, "task"))]
    orders += [(n / 10, Levels(1 + n, (0,), n / 10 + 0.35)) for n in range(10)]

    wave, _ = hear(orders, 1, delay=0.4)

    assert np.abs(wave[400:]).reshape(-1, 80).max(axis=1).min() > 0.9 * TONE_AMPLITUDE


def test_a_pitch_that_cannot_be_heard_well_is_refused():
    with pytest.raises(ValidationError, match="from 20 to 2000 Hz"):
        Tone.model_validate(TONE | {"pitch": "200-2000 Hz"})


@pytest.mark.parametrize(("sound", "expected"), [(True, [1.5, 3.0]), (False, [])])
def test_the_chime_marks_a_rise_while_shown_and_not_too_often(sound, expected):
    settings = TONE | {"reward": {"above": 0, "sound": sound}}
    names = Tone.model_validate(settings).level_names()
    rewards = {0.2: 1, 0.5: 0, 1.5: 1, 1.7: 0, 1.9: 1, 2.6: 1, 2.8: math.nan, 3: 1, 4: 0, 4.5: 1}
    orders = [(0, UseFeedback(settings, 0.1)), (0, Scene(1, 3.2, FEEDBACK, "task"))]
    for tick, (time, reward) in enumerate(rewards.items(), start=1):
        levels = tuple(reward if name == "reward" else math.nan for name in names)
        orders.append((time, Levels(tick, levels, time + 1)))

    wave, onsets = hear(orders, 5)

    assert onsets == [Onset(time, time, "sound/reward") for time in expected]
    assert wave.sum() == len(expected) * SOUNDS["reward"].sum() / 2


def test_the_clock_ignores_a_late_callback_and_follows_a_dropout_at_once():
    clock, true = AudioClock(RATE), np.arange(40) / 100
    true[30:] += 0.2
    reported = true + 0.008 * (np.arange(40) % 7 == 6)

    dates = [clock.date(80, time, after_dropout=n == 30) for n, time in enumerate(reported)]

    assert dates == pytest.approx(true)
