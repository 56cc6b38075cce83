"""The four LSL outlets, through which other programs follow a session, and the trigger box."""

import math
import uuid
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import Any

import pylsl

from rtbci.lsl import now
from rtbci.messages import Feedback, Marker, Note, Tick
from rtbci.outputs.trigger_box import TriggerBox, TriggerBoxSettings
from rtbci.protocol.load import Protocol


class Outlets:
    """Sends a session's feedback, levels, signals and markers out. The processing thread calls it.

    It stays open for the whole session, so that a listener has to connect only once.
    """

    def __init__(self, protocol: Protocol, box: TriggerBoxSettings | None, rig_name: str) -> None:
        self._notes: deque[Note] = deque()
        self._box = None
        if box:
            where = f"rig '{rig_name}', trigger_box"
            self._box = TriggerBox(box, protocol, where, self._warn)
        self._id = f"rtbci-session-{uuid.uuid4().hex[:12]}"
        self.markers_id = f"{self._id}-markers"
        rate = protocol.update_rate
        self._feedback = self._open("feedback", protocol.driver_columns(), rate, "double64")
        self._signals = self._open("signals", list(protocol.columns()), rate, "double64")
        # Runs can differ in their feedback, so there is a channel for every level of any of them.
        self._level_names = {name: each.level_names() for name, each in protocol.feedback.items()}
        self._channels = list(dict.fromkeys(chain(*self._level_names.values())))
        self._levels = self._open("levels", self._channels, rate, "double64")
        self._names_in_run: Sequence[str] = ()
        self._markers = self._open("markers", ["marker"], pylsl.IRREGULAR_RATE, "string")

    def _open(self, what: str, labels: Sequence[str], rate: float, value_format: str) -> Any:
        labels = labels or ["none"]  # LSL has no stream without channels
        info = pylsl.StreamInfo(
            f"rtbci-{what}", what.title(), len(labels), rate, value_format, f"{self._id}-{what}"
        )
        info.set_channel_labels(list(labels))
        return pylsl.StreamOutlet(info)

    def _warn(self, text: str) -> None:
        self._notes.append(Note(now(), text))

    def take_notes(self) -> list[Note]:
        return [self._notes.popleft() for _ in range(len(self._notes))]

    def use_feedback(self, name: str | None) -> None:
        """Say which feedback the coming run has, if any."""
        self._names_in_run = self._level_names[name] if name else ()

    def publish(self, output: Feedback | Tick) -> None:
        if isinstance(output, Feedback):
            self._feedback.push_sample(output.drivers or (math.nan,), output.stamp)
            shown = dict(zip(self._names_in_run, output.levels, strict=True))
            levels = [shown.get(channel, math.nan) for channel in self._channels]
            self._levels.push_sample(levels or (math.nan,), output.stamp)
        else:
            self._signals.push_sample(output.values or (math.nan,), output.stamp)

    def mark(self, marker: Marker, is_phase: bool) -> None:
        if self._box and is_phase:  # a stimulus can have a phase's name, such as `cross`
            self._box.send(marker.name)
        self._markers.push_sample([marker.name], marker.time)

    def close(self) -> None:
        if self._box:
            self._box.close()
        # pylsl closes an outlet as it is freed.
        del self._feedback, self._signals, self._levels, self._markers
