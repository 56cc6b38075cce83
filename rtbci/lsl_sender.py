"""Sends samples over LSL at the pace of an amplifier, for the simulator and `rtbci play`."""

import time
from typing import Any

import numpy as np
import pylsl
from numpy.typing import NDArray

from rtbci.lsl import now
from rtbci.messages import EegInfo
from rtbci.units import voltage_name

CHUNK_SECONDS = 0.016


class EegSender:
    """An LSL outlet of EEG. Sample n is stamped start + n / rate, so the stamps never drift."""

    def __init__(self, name: str, source_id: str, info: EegInfo, kind: str = "EEG") -> None:
        self.chunk_size = max(1, round(CHUNK_SECONDS * info.rate))
        self.sent = 0
        self._rate = info.rate
        self._outlet = pylsl.StreamOutlet(_describe(name, source_id, info, kind))
        self.start = now()  # the first sample's stamp

    def send_when_due(self, data: NDArray[Any]) -> None:
        """Wait for the time of the last of these samples, then push them."""
        stamps = self.start + np.arange(self.sent, self.sent + len(data)) / self._rate
        while (remaining := stamps[-1] - now()) > 0:
            time.sleep(remaining)
        self._outlet.push_chunk(data, stamps.tolist())
        self.sent += len(data)


def _describe(name: str, source_id: str, info: EegInfo, kind: str) -> pylsl.StreamInfo:
    number_format = "double64" if info.dtype == "float64" else info.dtype
    stream = pylsl.StreamInfo(name, kind, len(info.labels), info.rate, number_format, source_id)
    channels = stream.desc().append_child("channels")
    for label, scale, is_eeg in zip(info.labels, info.scales, info.is_eeg, strict=True):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("type", kind if is_eeg else "misc")
        # For a trigger, a scale of 1 means that its numbers have no unit.
        channel.append_child_value("unit", voltage_name(scale) if is_eeg or scale != 1 else "none")
    return stream
