"""A virtual loudspeaker for tests of sound: a PulseAudio of our own, and a microphone on it."""

import os
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from rtbci.lsl import now

RATE = 48_000
AUDIBLE = 0.002  # of full scale


@contextmanager
def virtual_speaker():
    """Start a server with a null sink, and yield the environment that makes it the default."""
    if missing := [tool for tool in ("pulseaudio", "parec") if not shutil.which(tool)]:
        reason = f"{', '.join(missing)} not found: install pulseaudio and libasound2-plugins"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with tempfile.TemporaryDirectory() as name:
        socket, alsa = Path(name, "socket"), Path(name, "alsa.conf")
        alsa.write_text("pcm.default { type pulse }\n")  # and no real card
        environment = {
            "PULSE_SERVER": f"unix:{socket}",
            "PULSE_COOKIE": f"{name}/cookie",
            "ALSA_CONFIG_PATH": str(alsa),
        }
        private = dict.fromkeys(("HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"), name)
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += ["--realtime=no", "--high-priority=no", "--disable-shm=yes"]
        # Without `norewinds`, an idle sink works two seconds ahead.
        command += ["-L", f"module-null-sink sink_name=speaker rate={RATE} norewinds=1"]
        command += ["-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"]
        settings = os.environ | environment | private
        with subprocess.Popen(command, env=settings, stderr=subprocess.DEVNULL) as server:
            try:
                deadline = now() + 30
                while not socket.exists():
                    assert server.poll() is None and now() < deadline, "PulseAudio did not start"
                    time.sleep(0.01)
                yield environment
            finally:
                server.terminate()


class Recording:
    """What the speaker has played, in mono, on the LSL clock."""

    def __init__(self):
        self.chunks = []  # each with the time it arrived

    def samples(self):
        """Return each sample's time, and the samples."""
        arrivals, chunks = zip(*self.chunks, strict=True)
        sizes = np.array([len(chunk) for chunk in chunks])
        # A chunk may be held up on its way here, so the promptest of those around it dates it.
        origins = np.array(arrivals) - (np.cumsum(sizes) - sizes) / RATE
        prompt = [origins[max(n - 100, 0) : n + 100].min() for n in range(len(origins))]
        return np.repeat(prompt, sizes) + np.arange(sizes.sum()) / RATE, np.concatenate(chunks)

    def sounds(self, pause=0.1):
        """Return the onset and the samples of each stretch between silences."""
        times, wave = self.samples()
        loud = np.flatnonzero(np.abs(wave) > AUDIBLE)
        stretches = np.split(loud, np.flatnonzero(np.diff(loud) > pause * RATE) + 1)
        return [(times[each[0]], wave[each[0] : each[-1] + 1]) for each in stretches if len(each)]


@contextmanager
def listening(environment):
    """Record the speaker until the block ends."""
    command = ["parec", "--device=speaker.monitor", "--format=float32le", "--channels=1"]
    command += [f"--rate={RATE}", "--latency-msec=2"]
    recording = Recording()
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE) as parec:

        def read():
            while chunk := parec.stdout.read1(1 << 16):
                arrival = now()
                chunk += parec.stdout.read(-len(chunk) % 4)
                recording.chunks.append((arrival, np.frombuffer(chunk, "<f4")))

        reader = threading.Thread(target=read)
        reader.start()
        try:
            while not recording.chunks:
                assert parec.poll() is None, "parec did not start"
                time.sleep(0.01)
            yield recording
        finally:
            parec.terminate()
            reader.join()


def pitch_of(wave):
    """Return the strongest frequency, in Hz."""
    return np.abs(np.fft.rfft(wave * np.hanning(len(wave)), RATE)).argmax()
