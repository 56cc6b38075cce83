"""Amplifiers and a scanner that can be made to misbehave, and remember what they sent."""

import json
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import psutil
import pylsl

from benchmarks.soak.log import Sent
from rtbci.lsl import now

CHUNK_SECONDS, TR = 0.01, 2.0
COUNTER_WRAP = 2**20  # float32 counts exactly only up to 2**24

Spoil = Callable[[np.ndarray, np.ndarray], None]  # changes a chunk's stamps or data in place


class Amplifier:
    """Plays a signal in a loop over LSL. A further, last channel counts the samples."""

    def __init__(self, name: str, kind: str, labels: list[str], rate: int, signal: np.ndarray):
        self.name, self._kind, self._labels = name, kind, [*labels, "COUNTER"]
        self._signal = np.column_stack([signal, np.zeros(len(signal))]).astype("float32")
        self.spoil: Spoil | None = None
        self.delay = 0.0  # samples are kept back for so long, and keep their stamps
        self.is_silent = False  # samples are dropped
        self.is_off = False  # and the outlet is closed too
        self.sent = Sent(now(), rate, round(rate * CHUNK_SECONDS))
        self._outlet: pylsl.StreamOutlet | None = None
        self._is_found = False

    def play_while(self, goes_on: Callable[[], bool]) -> None:
        number, was_held = 0, False
        while goes_on():
            samples = number * self.sent.chunk + np.arange(self.sent.chunk)
            stamps = self.sent.start + samples / self.sent.rate
            while (early := stamps[-1] + self.delay - now()) > 0:
                was_held = self.delay > 0
                time.sleep(min(early, CHUNK_SECONDS))
            if not was_held:
                self.sent.worst_lag = max(self.sent.worst_lag, float(-early))
            if not self._push(samples, stamps):
                self.sent.withheld.append(number)
            number += 1

    def _push(self, samples: np.ndarray, stamps: np.ndarray) -> bool:
        if self.is_off:
            self._outlet = None
        elif self._outlet is None:
            self._outlet, self._is_found = self._open(), False
        if self._outlet is None or self.is_silent:
            return False
        # Once rtbci has found an outlet, every sample counts, also if it lets go of it.
        self._is_found = self._is_found or self._outlet.have_consumers()
        data = self._signal.take(samples, axis=0, mode="wrap")
        data[:, -1] = samples % COUNTER_WRAP
        if spoil := self.spoil:
            spoil(stamps, data[:, :-1])
        self._outlet.push_chunk(data, stamps.tolist())
        return self._is_found

    def _open(self) -> pylsl.StreamOutlet:
        source_id = f"{self.name}-{time.monotonic_ns()}"  # a sender that returns has a new one
        shape = len(self._labels), self.sent.rate
        info = pylsl.StreamInfo(self.name, self._kind, *shape, "float32", source_id)
        info.set_channel_labels(self._labels)
        info.set_channel_units("microvolts")
        return pylsl.StreamOutlet(info, max_buffered=60)


class Scanner:
    """Sends each volume's ROI values over TCP. No two volumes have the same."""

    def __init__(self, port: int) -> None:
        self.port, self.is_to_reconnect = port, False
        self.sent: list[tuple[float, float]] = []

    def scan(self, start: float, seconds: float) -> None:
        link, rng = None, np.random.default_rng(0)
        for number in range(int(seconds / TR)):
            time.sleep(max(start + (number + 1) * TR - now(), 0))
            if link and self.is_to_reconnect:
                link.close()
                link, self.is_to_reconnect = None, False
            left, right = rng.normal(800, 2, 2).tolist()
            self.sent.append((left, right))
            line = json.dumps({"volume": number, "left_m1": left, "right_m1": right})
            with suppress(OSError):  # the volume then counts as lost
                link = link or socket.create_connection(("127.0.0.1", self.port))
                link.sendall(f"{line}\n".encode())
        if link:
            link.close()


@dataclass
class Rig:
    """All that a fault can act on."""

    eeg: Amplifier
    emg: Amplifier
    scanner: Scanner
    session: psutil.Process

    def processes(self) -> dict[str, psutil.Process]:
        """Return the session and its children, the latter by their package, such as `outputs`."""
        found = {"session": self.session}
        for child in self.session.children():
            with suppress(psutil.Error, IndexError):  # it has just ended, or not quite begun
                if (module := child.cmdline()[-1]).startswith("rtbci."):
                    found[module.split(".")[-2]] = child
        return found
