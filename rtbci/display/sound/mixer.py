"""Fills blocks of audio with the sounds that are due, and with the tone. It has no clock."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from rtbci.protocol.media import Wave
from rtbci.scenes import Onset

FADE_SECONDS = 0.01  # of a sound that is cut short, and of the tone
PITCH_LAG_SECONDS = 0.02
TONE_AMPLITUDE = 0.07  # a little softer than the shipped cues, which must be heard over it


@dataclass
class Cue:
    """A sound to play."""

    wave: Wave
    planned: float | None  # None: as soon as possible
    marker: str
    duration: float | None = None


@dataclass
class _Voice:
    """A cue that is playing."""

    wave: Wave
    position: int  # of the next block's first frame; negative until the sound begins
    end: int


class Mixer:
    """Adds up the cues and the feedback's tone, in the sound's own process.

    The main thread calls `play` and `hush`, sets `pitch` and collects `onsets`, while the audio
    thread calls `render`. A lock could make the sound drop out, so they share only deques and one
    number.
    """

    def __init__(self, rate: int, volume: float) -> None:
        self.onsets: deque[Onset] = deque()
        self.pitch: float | None = None  # of the tone, in Hz; None for silence
        self._rate, self._volume = rate, volume
        self._fade = round(FADE_SECONDS * rate)
        self._orders: deque[Cue | None] = deque()
        self._waiting: list[Cue] = []
        self._voices: list[_Voice] = []
        self._phase = self._gain = self._log_pitch = 0.0

    def play(self, cue: Cue) -> None:
        self._orders.append(cue)

    def hush(self) -> None:
        """Fade out the sounds that are playing, and drop those that have not begun."""
        self._orders.append(None)

    def render(self, block: Wave, time: float) -> None:
        """Fill a block whose first frame will be heard at `time`."""
        while self._orders:
            if cue := self._orders.popleft():
                self._waiting.append(cue)
            else:
                self._waiting = []
                for voice in self._voices:
                    voice.end = min(voice.end, voice.position + self._fade)
        self._waiting = [cue for cue in self._waiting if not self._start(cue, time, len(block))]
        block[:] = 0
        for voice in self._voices:
            self._add_voice(block, voice)
        self._voices = [voice for voice in self._voices if voice.position < voice.end]
        self._add_tone(block)
        np.clip(block * self._volume, -1, 1, out=block)

    def _start(self, cue: Cue, time: float, frames: int) -> bool:
        if cue.planned is not None and time > cue.planned + len(cue.wave) / self._rate + 1:
            return True  # after a freeze, the cues of phases long past would all sound at once
        # A late sound is played whole, and its onset says how late it was.
        wait = 0 if cue.planned is None else max(round((cue.planned - time) * self._rate), 0)
        if wait >= frames:
            return False
        end = len(cue.wave) if cue.duration is None else round(cue.duration * self._rate)
        self._voices.append(_Voice(cue.wave, -wait, min(end, len(cue.wave))))
        onset = time + wait / self._rate
        self.onsets.append(Onset(onset, onset if cue.planned is None else cue.planned, cue.marker))
        return True

    def _add_voice(self, block: Wave, voice: _Voice) -> None:
        first, last = max(voice.position, 0), min(voice.position + len(block), voice.end)
        piece = voice.wave[first:last]
        if voice.end < len(voice.wave):
            left = voice.end - np.arange(first, last, dtype=np.float32)
            piece = piece * np.minimum(left / self._fade, 1)[:, None]
        block[first - voice.position : last - voice.position] += piece
        voice.position += len(block)

    def _add_tone(self, block: Wave) -> None:
        pitch = self.pitch
        if (pitch is None and self._gain == 0) or not len(block):
            return
        goal = self._log_pitch if pitch is None else math.log(pitch)
        start = self._log_pitch if self._gain else goal  # after silence it begins at its value
        steps = np.arange(1, len(block) + 1)
        log_pitch = goal + (start - goal) * np.exp(-steps / (PITCH_LAG_SECONDS * self._rate))
        phase = self._phase + np.cumsum(np.exp(log_pitch)) * math.tau / self._rate
        gain = np.clip(self._gain + (-steps if pitch is None else steps) / self._fade, 0, 1)
        block += (TONE_AMPLITUDE * np.sin(np.pi / 2 * gain) ** 2 * np.sin(phase))[:, None]
        self._phase, self._gain, self._log_pitch = phase[-1] % math.tau, gain[-1], log_pitch[-1]
