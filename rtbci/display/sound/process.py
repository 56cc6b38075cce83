"""The sound's process. Here neither the signals nor the window can hold up the audio callback."""

import math
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from rtbci.display.settings import SoundSettings
from rtbci.display.sound.link import SPEAKER, SpeakerSetup
from rtbci.display.sound.soundtrack import Soundtrack
from rtbci.errors import InputError
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.lsl import now
from rtbci.process.parent import Parent, serve
from rtbci.protocol.media import Wave, find_stimulus, read_sound
from rtbci.scenes import CHIME, Order, Report

PERIOD = 0.01


def main(setup: SpeakerSetup, parent: Parent[Order, Report]) -> None:
    try:
        from rtbci.display.sound.card import SoundCard
    except OSError as error:
        raise InputError(
            f"Sound needs the PortAudio library ({error}). On Debian, install libportaudio2."
        ) from error

    sys.setswitchinterval(0.001)  # how long the callback may have to wait for this thread
    for kind in setup.feedback_kinds:  # an import during a run could starve the callback
        FEEDBACK_KINDS.load(kind).model_rebuild()
    files = {name: Path(file) for name, file in setup.sounds.items()}
    files[CHIME.content] = find_stimulus("sound", CHIME.content, Path())
    with closing(SoundCard(SoundSettings.model_validate(setup.settings))) as card:
        sounds = {name: _load(path, card.rate, card.channels) for name, path in files.items()}
        soundtrack, onsets = Soundtrack(card.mixer, sounds, card.delay), card.mixer.onsets
        card.start()
        parent.ready()
        while parent.is_there():
            for order in parent.receive(timeout=PERIOD):
                soundtrack.take(order)
            soundtrack.advance(now(), PERIOD)
            while onsets and onsets[0].time <= now():  # a marker does not precede its sound
                parent.send(onsets.popleft())
            card.check()


def _load(path: Path, rate: int, channels: int) -> Wave:
    wave, own_rate = read_sound(path)
    if wave.shape[1] > channels:
        wave = wave.mean(axis=1, keepdims=True)
    common = math.gcd(rate, own_rate)
    return np.asarray(resample_poly(wave, rate // common, own_rate // common), np.float32)


if __name__ == "__main__":
    serve(SPEAKER, main)
