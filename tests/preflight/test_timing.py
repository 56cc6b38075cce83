"""`rtbci timing` in a real window, with a simulated photodiode that watches the screen."""

import re
import threading
from contextlib import closing, contextmanager

import numpy as np
import pylsl
import pytest
from Xlib import X
from Xlib.display import Display

from tests.screens import virtual_screen
from tests.support import Sender, noise, unique_name, write_yaml

RATE = 1000
ADDED_DELAY = 0.12


@contextmanager
def photodiode(screen):
    """Stream the top left pixel, inverted and late, and yield the source for a rig."""
    name, stop = unique_name(), threading.Event()
    info = pylsl.StreamInfo(name, "test", 1, RATE, "float32", name)
    info.set_channel_labels(["Photo"])

    def watch():
        outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)
        times, seen, sent, start = [], [], 0, pylsl.local_clock()
        with closing(Display(screen)) as display:
            root = display.screen().root
            while not stop.wait(0.002):
                pixel = root.get_image(3, 3, 1, 1, X.ZPixmap, 0xFFFFFF).data
                seen.append((pixel.encode() if isinstance(pixel, str) else pixel)[0])
                times.append(pylsl.local_clock())
                stamps = start + np.arange(sent, int((times[-1] - start) * RATE)) / RATE
                if len(stamps):
                    sent += len(stamps)
                    light = np.interp(stamps - ADDED_DELAY, times[-500:], seen[-500:])
                    volts = 5000 - 10 * light + rng.normal(0, 20, len(light))
                    outlet.push_chunk(volts[:, None].tolist(), stamps.tolist())

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield {"source": "lsl", "name": name}
    finally:
        stop.set()
        thread.join()


def timing(folder, source, channel):
    rig = {"format": 1, "name": "test", "inputs": {"eeg": source}, "display": {"fullscreen": True}}
    path = write_yaml(folder / "rig.yaml", rig)
    return "timing", "--rig", path, "--channel", channel, "--flashes", 5


def test_the_added_delay_is_measured(tmp_path, cli, monkeypatch):
    with virtual_screen(320, 240) as screen, photodiode(screen) as source:
        monkeypatch.setenv("DISPLAY", screen)
        status, out, error = cli(*timing(tmp_path, source, "photo"))
    assert status == 0, error
    median = float(re.search(r"median (\S+) ms", out)[1])
    assert median == pytest.approx(1000 * ADDED_DELAY, abs=40)


def test_a_channel_that_sees_no_flash_is_named(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("rtbci.live.checks.screen_timing.APART_SECONDS", (0.3, 0.4))
    with virtual_screen(320, 240) as screen, Sender(noise(30)) as sender:
        monkeypatch.setenv("DISPLAY", screen)
        status, _, error = cli(*timing(tmp_path, sender.source, "C3"))
    assert (status, error.count("\n")) == (1, 1)
    assert "C3 saw none of 5 flashes" in error
