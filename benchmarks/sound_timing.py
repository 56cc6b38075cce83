"""How truly sounds are timed: bimodal cues through a window and a PulseAudio null sink.

python -m benchmarks.sound_timing [--cues 100] [--busy 2] [--offset-ms 0]
"""

import argparse
import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import numpy as np

from rtbci.core.scheduler import LEAD_SECONDS
from rtbci.display.choose import open_display
from rtbci.display.settings import DisplaySettings
from rtbci.lsl import now
from rtbci.protocol.load import load_protocol
from rtbci.scenes import Failed, Onset, Scene, Stimulus
from tests.screens import virtual_screen
from tests.speakers import listening, virtual_speaker

CUES = (("say_left", "arrow_left"), ("rising_tone", "green_bulb"), ("falling_tone", "red_bulb"))
SOUND_LIMIT_MS, FRAME_MS = 10, 1000 / 60


def present(display, count):
    """Send each cue as far ahead as a session does, and return the onsets."""
    onset, draw = now() + 1, random.Random(0).random
    for number in range(count):
        sound, image = CUES[number % len(CUES)]
        time.sleep(max(onset - LEAD_SECONDS - now(), 0))
        stimuli = (Stimulus("sound", sound), Stimulus("image", image, duration=0.5))
        display.send(Scene(onset, 0.7, stimuli, "cue"))
        onset += 0.7 + 0.1 * draw()
    time.sleep(onset - now())
    reports = display.poll()
    for failure in (report for report in reports if isinstance(report, Failed)):
        sys.exit(failure.reason)
    return [report for report in reports if isinstance(report, Onset)]


def print_row(name, seconds, limit):
    ms = 1000 * seconds
    within = f"{np.sum(np.abs(ms) <= limit)} of {len(ms)} within {limit:.1f}"
    print(f"{name:<34}{np.median(ms):>8.1f}{ms.min():>8.1f}{ms.max():>8.1f}   {within}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cues", type=int, default=100)
    parser.add_argument("--busy", type=int, default=0, help="processes that compete for the cores")
    parser.add_argument("--offset-ms", type=float, default=0, help="the rig's sound.offset")
    args = parser.parse_args()
    settings = DisplaySettings.model_validate({"sound": {"offset": f"{args.offset_ms} ms"}})
    with ExitStack() as stack:
        speaker = stack.enter_context(virtual_speaker())
        os.environ.update(speaker, DISPLAY=stack.enter_context(virtual_screen()))
        recording = stack.enter_context(listening(speaker))
        protocol = load_protocol("alonso_valerdi2015")
        display = stack.enter_context(closing(open_display("window", settings, protocol)))
        for _ in range(args.busy):
            rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(rival.kill)
        onsets = present(display, args.cues)

    sounds = [onset for onset in onsets if onset.marker.startswith("sound/")]
    recorded, planned = np.array([(onset.time, onset.planned) for onset in sounds]).T
    flips = np.array([onset.time for onset in onsets if onset.marker.startswith("image/")])
    heard = np.array([start for start, _ in recording.sounds(pause=0.15)])
    if not len(heard) == len(recorded) == len(flips) == args.cues:
        sys.exit(f"{len(heard)} sounds heard, {len(recorded)} recorded, {len(flips)} pictures")
    print(f"{'ms':<34}{'median':>8}{'least':>8}{'most':>8}   load {os.getloadavg()[0]:.1f}")
    print_row("captured sound - recorded onset", heard - recorded, SOUND_LIMIT_MS)
    print_row("recorded onset - planned", recorded - planned, SOUND_LIMIT_MS)
    print_row("captured sound - picture's flip", heard - flips, FRAME_MS)


if __name__ == "__main__":
    main()
