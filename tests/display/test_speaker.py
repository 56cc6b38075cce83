"""Real sound, through PortAudio into a PulseAudio null sink."""

import os
import shutil
import sys
import time
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest

from rtbci.config.shipped import shipped_folder
from rtbci.display.choose import open_display
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.protocol.load import load_protocol
from rtbci.recording.contents import read_contents
from rtbci.recording.reader import JournalReader
from rtbci.scenes import Failed, Frozen, Levels, Onset, Scene, Stimulus, UseFeedback
from tests.speakers import listening, pitch_of, virtual_speaker
from tests.support import (
    Sender,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    short_protocol,
    started,
    wait_for,
)

ALONSO = load_protocol("alonso_valerdi2015")
TONE = {"kind": "tone", "signal": "eeg_lat", "target": 1}
NEAR = 0.1  # loose, for a busy computer; benchmarks/sound_timing.py measures it


@pytest.fixture(scope="module")
def speaker():
    with virtual_speaker() as environment, pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        yield environment


def terminal(protocol, **sound):
    settings = DisplaySettings.model_validate({"sound": {"buffer": "150 ms"} | sound})
    return closing(open_display("terminal", settings, protocol))


def test_each_sound_comes_once_at_its_recorded_onset_less_the_offset(speaker, capsys):
    stimuli = (Stimulus("sound", "rising_tone"), Stimulus("sound", "falling_tone", at=1))
    with listening(speaker) as recording, terminal(ALONSO, offset="250 ms") as display:
        start = now() + 0.7
        display.send(Scene(start, 2, stimuli, "cue"))
        time.sleep(2.5)
        onsets = display.poll()

    assert [(each.marker, each.planned) for each in onsets] == [
        ("sound/rising_tone", start),
        ("sound/falling_tone", start + 1),
    ]
    heard, (rising, falling) = zip(*recording.sounds(pause=0.3), strict=True)
    assert heard == pytest.approx([each.time - 0.25 for each in onsets], abs=NEAR)
    assert pitch_of(rising[:2400]) < 500 < 800 < pitch_of(rising[-2400:])
    assert pitch_of(falling[-2400:]) < 500 < 800 < pitch_of(falling[:2400])
    assert "cue | [sound rising_tone]" in capsys.readouterr().out


def test_a_tone_is_heard_until_its_level_expires_and_a_killed_speaker_is_reported(speaker):
    protocol = short_protocol(feedback__ball=TONE)
    with listening(speaker) as recording, terminal(protocol) as display:
        display.send(UseFeedback(TONE, 0.1))
        display.send(Scene(now(), 99, (Stimulus("feedback"),), "task"))
        display.send(Levels(1, (1.0,), now() + 0.6))
        time.sleep(1.5)
        psutil.Process(display.speaker.pid).kill()
        (failure,) = wait_for(lambda: [r for r in display.poll() if isinstance(r, Failed)])

    ((_, wave),) = recording.sounds(pause=0.3)
    assert pitch_of(wave) == pytest.approx(660, abs=3)
    assert len(wave) / 48_000 == pytest.approx(0.6, abs=0.3)
    assert failure.reason.startswith("The sound was ended by signal 9")


def test_a_session_records_what_it_played_and_verifies_without_the_file(speaker, tmp_path, cli):
    shutil.copy(shipped_folder("stimuli") / "beep.wav", tmp_path / "bip é.wav")
    show = [{"sound": str(tmp_path / "bip é.wav")}, {"image": "arrow_$hand"}, "feedback"]
    fields = short_fields(trials__imagine__phases__1__show=show, runs__0__repeat=1)
    with (
        Sender(noise(10)) as sender,
        listening(speaker) as recording,
        started(*session_arguments(tmp_path, sender.source, fields, "terminal")) as session,
    ):
        errors = session.communicate()[1]
    assert session.returncode == 0, errors
    (tmp_path / "bip é.wav").unlink()

    contents, _ = read_contents(JournalReader(run_folder(tmp_path)))
    onsets = [each for each in contents.onsets if each.marker.startswith("sound/")]
    assert [each.marker for each in onsets] == ["sound/bip é.wav"] * 2
    heard, waves = zip(*recording.sounds(pause=0.5), strict=True)
    assert heard == pytest.approx([each.time for each in onsets], abs=NEAR)
    assert np.array([pitch_of(wave) for wave in waves]) == pytest.approx(1000, abs=20)
    assert cli("verify", run_folder(tmp_path))[0] == 0


def test_a_suspended_speaker_is_reported_and_taken_back(speaker):
    with terminal(ALONSO) as display:
        process = psutil.Process(display.speaker.pid)
        process.suspend()
        try:
            wait_for(lambda: Frozen("The sound", True) in display.poll())
            time.sleep(2.5)  # longer than a device may stall
        finally:
            process.resume()
        wait_for(lambda: Frozen("The sound", False) in display.poll())
        display.send(Scene(now() + 0.5, 2, (Stimulus("sound", "rising_tone"),), "cue"))
        (onset,) = wait_for(lambda: [r for r in display.poll() if not isinstance(r, Frozen)])

    assert onset.marker == "sound/rising_tone"


def test_a_wrong_device_is_named_with_those_that_exist(speaker):
    with pytest.raises(InputError, match=r"sound\.device is 'Scarlett'.* 0 \(default, ALSA\)"):
        terminal(ALONSO, device="Scarlett")


def test_a_device_that_goes_away_is_reported_and_none_is_refused_on_opening(monkeypatch, tmp_path):
    with ExitStack() as server:
        for name, value in server.enter_context(virtual_speaker()).items():
            monkeypatch.setenv(name, value)
        settings = shutil.copy(os.environ["ALSA_CONFIG_PATH"], tmp_path)  # to outlast the server
        monkeypatch.setenv("ALSA_CONFIG_PATH", settings)
        with terminal(ALONSO) as display:
            server.close()
            (failure,) = wait_for(lambda: [r for r in display.poll() if isinstance(r, Failed)])

    assert "does not play" in failure.reason
    with pytest.raises(InputError, match=r"no sound device.*--display none"):
        terminal(ALONSO)


def test_only_a_protocol_that_is_to_be_heard_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    chiming = short_protocol(feedback__ball__reward={"above": 0, "sound": True})
    for protocol in (ALONSO, chiming):
        with pytest.raises(InputError, match="'sound' extra"):
            terminal(protocol)

    with terminal(short_protocol()) as display:
        assert display.poll() == []
    with closing(open_display("none", DisplaySettings(), ALONSO)) as display:
        start = now()
        display.send(Scene(start, 1, (Stimulus("sound", "say_left"),), "cue"))
        assert display.poll() == [Onset(start, start, "sound/say_left")]
