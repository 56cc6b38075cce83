"""PortAudio's output stream. Only the sound's own process imports this."""

import time
from typing import Any

import sounddevice

from rtbci.display.settings import SoundSettings
from rtbci.display.sound.clock import AudioClock, time_to_output
from rtbci.display.sound.mixer import Mixer
from rtbci.display.sound.outputs import Output, full_name, output_called
from rtbci.errors import InputError, listing
from rtbci.lsl import now
from rtbci.protocol.media import Wave
from rtbci.silence import Silence

WARM_UP_SECONDS = 0.5  # a driver's first estimates of its delay are off
STALL_SECONDS = 3.0
_WITHOUT = "To run without sound, use --display none."


class SoundCard:
    """The open sound device, which plays whatever its `mixer` renders.

    PortAudio calls `_fill` on its audio thread for each buffer. The stream runs through silence
    too, so that no sound waits for the device to wake.
    """

    def __init__(self, settings: SoundSettings) -> None:
        device = _find_output(settings.device)
        self.name: str = device["name"]
        self._api: str = device["api"]
        self.rate = round(device["default_samplerate"])
        self.channels: int = min(device["max_output_channels"], 2)
        self.mixer = Mixer(self.rate, settings.volume)
        self._offset = settings.offset
        self._clock = AudioClock(self.rate)
        self._played = 0
        self._silence, self._played_before = Silence(), 0
        try:
            self._stream = sounddevice.OutputStream(
                self.rate,
                device=device["index"],
                channels=self.channels,
                dtype="float32",
                latency=settings.buffer,
                callback=self._fill,
            )
        except sounddevice.PortAudioError as error:
            raise InputError(
                f"The sound device '{self.name}' cannot play: {error.args[0]}. Close the program "
                f"that holds it, or choose another as the rig's display.sound.device. {_WITHOUT}"
            ) from error
        self._latency: float = self._stream.latency
        self.delay = self._latency + self._offset  # from the mixer to the ear

    def start(self) -> None:
        self._stream.start()
        while self._played < WARM_UP_SECONDS * self.rate:
            self.check()
            time.sleep(0.01)

    def check(self) -> None:
        """Raise InputError if the device has stopped asking for sound."""
        has_played, self._played_before = self._played != self._played_before, self._played
        if not self._stream.active or self._silence.check(now(), has_played) > STALL_SECONDS:
            raise InputError(
                f"The sound device '{self.name}' does not play. "
                f"Check that it is connected and switched on. {_WITHOUT}"
            )

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: Wave, frames: int, times: Any, status: Any) -> None:
        called, is_dry = now(), status.output_underflow
        ahead = time_to_output(
            times.currentTime, times.outputBufferDacTime, self._latency, self._api, is_dry
        )
        begins = self._clock.date(frames, called + ahead, is_dry)
        self.mixer.render(block, begins + self._offset)
        self._played += frames


def _find_output(wanted: str | None) -> Output:
    outputs: list[Output] = [
        each | {"api": sounddevice.query_hostapis(each["hostapi"])["name"]}
        for each in sounddevice.query_devices()
        if each["max_output_channels"]
    ]
    if not outputs:
        raise InputError(
            "The protocol has sound, but this computer has no sound device that can play. "
            f"Connect loudspeakers or headphones. {_WITHOUT}"
        )
    if wanted is None:
        chosen = next((e for e in outputs if e["index"] == sounddevice.default.device[1]), None)
    elif wanted.isdecimal():
        chosen = next((each for each in outputs if each["index"] == int(wanted)), None)
    else:
        chosen = output_called(wanted, outputs)
    if chosen:
        return chosen
    given = "left out, and there is no default" if wanted is None else f"'{wanted[:80]}'"
    cause = "" if wanted is None else ", which matches no output, or more than one"
    found = listing(f"{each['index']} ({full_name(each)})" for each in outputs)
    raise InputError(f"The rig's display.sound.device is {given}{cause}. Choose from: {found}.")
