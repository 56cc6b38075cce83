"""An amplifier and a scanner that misbehave on schedule, and remember what they sent."""

import json
import socket
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle

import numpy as np
import pylsl

from benchmarks.loop_latency import channel_labels, synthetic_eeg

CHANNELS, RATE, CHUNK, TR = 64, 5000, 50, 2.0
COUNTER_WRAP = 2**20  # float32 counts exactly only up to 2**24
OUTAGE_SECONDS = 3.0
FAULTS = ("nan", "stall", "restart", "display", "scanner")


class FaultyRig:
    """The last channel counts the samples, so that a recording can be checked against `sent`."""

    def __init__(self, name: str, roi_port: int, kill_display: Callable[[], None]) -> None:
        self._name, self._roi_port, self._kill_display = name, roi_port, kill_display
        self._signal = synthetic_eeg(CHANNELS, RATE)
        self._outlet: pylsl.StreamOutlet | None = self._open()
        self._scanner: socket.socket | None = None
        self._faults = cycle(FAULTS)
        self._is_nan, self._volumes = False, 0
        self.start = pylsl.local_clock()
        self.sent: list[bool] = []  # for each chunk: whether anybody could receive it
        self.faults: Counter[str] = Counter()

    def _open(self) -> pylsl.StreamOutlet:
        source_id = f"{self._name}-{time.monotonic_ns()}"  # a sender that returns has a new one
        info = pylsl.StreamInfo(self._name, "EEG", CHANNELS, RATE, "float32", source_id)
        info.set_channel_labels([*channel_labels()[: CHANNELS - 1], "COUNTER"])
        info.set_channel_units("microvolts")
        return pylsl.StreamOutlet(info, max_buffered=60)

    def play(self, seconds: float) -> None:
        end = pylsl.local_clock() + seconds
        while (due := self.start + ((len(self.sent) + 1) * CHUNK - 1) / RATE) < end:
            time.sleep(max(due - pylsl.local_clock(), 0))
            self._push(due)
            if due - self.start > (self._volumes + 1) * TR:
                self._send_volume()

    def _push(self, stamp: float) -> None:
        numbers = len(self.sent) * CHUNK + np.arange(CHUNK)
        self.sent.append(self._outlet is not None and self._outlet.have_consumers())
        data = self._signal.take(numbers, axis=0, mode="wrap")
        data[:] = np.nan if self._is_nan else data
        data[:, -1] = numbers % COUNTER_WRAP
        if self._outlet is not None:
            self._outlet.push_chunk(data, stamp)

    def _send_volume(self) -> None:
        left, right = np.random.default_rng(self._volumes).normal(800, 2, 2)
        line = json.dumps({"volume": self._volumes, "left_m1": left, "right_m1": right})
        self._volumes += 1
        with suppress(OSError):  # nobody listens before the session and after it
            self._scanner = self._scanner or socket.create_connection(("127.0.0.1", self._roi_port))
            self._scanner.sendall(f"{line}\n".encode())

    def misbehave(self) -> None:
        self.faults[fault := next(self._faults)] += 1
        if fault == "nan":
            self._is_nan = True
            self.play(0.5)
            self._is_nan = False
        elif fault == "stall":  # the samples then come in one burst
            time.sleep(OUTAGE_SECONDS)
        elif fault == "restart":
            time.sleep(0.5)  # what an outlet has not yet sent goes down with it
            self._outlet = None
            self.play(OUTAGE_SECONDS)
            self._outlet = self._open()
        elif fault == "display":
            self._kill_display()
        elif self._scanner:
            self._scanner.close()
            self._scanner = None
