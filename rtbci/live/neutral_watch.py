"""Tells the operator when the feedback has lost its value, and which input is the cause."""

import math
from collections.abc import Mapping

from rtbci.live.volume_counter import VolumeCounter
from rtbci.messages import Feedback, Note
from rtbci.protocol.checks import signals_behind
from rtbci.protocol.load import Protocol
from rtbci.signals.base import describe_signal

PATIENCE_SECONDS = 10.0
_CHECK_ELECTRODES = "Check the electrodes and the inputs."


class NeutralWatch:
    """It waits for a first value, since a run begins without one until it has its baseline."""

    def __init__(self, protocol: Protocol, counters: Mapping[str, VolumeCounter]) -> None:
        self._counters = counters
        behind = [signals_behind(protocol, [column]) for column in protocol.driver_columns()]
        self._inputs = [{protocol.input_of(name) for name in names} - {""} for names in behind]
        # A block's mean has no value while that block lasts, which is no fault.
        averaged = {n: describe_signal(s).averaged_phases for n, s in protocol.signals.items()}
        self._idle_phases = [{p for name in names for p in averaged[name]} for names in behind]
        self._missing: list[int] = []
        self._last_stamp, self._last_valid = -math.inf, math.inf
        self._has_told = False

    def take(self, feedback: Feedback, is_explained: bool) -> None:
        """`is_explained` if the operator has already heard why this tick has no value."""
        self._missing = [i for i, value in enumerate(feedback.drivers) if math.isnan(value)]
        is_idle = all(feedback.phase in self._idle_phases[i] for i in self._missing)
        if not self._missing or (is_explained and self._last_valid < math.inf):
            self._last_valid = feedback.stamp
        elif is_idle and self._last_valid < math.inf:
            self._last_valid += feedback.stamp - self._last_stamp
        self._last_stamp = feedback.stamp

    def take_notes(self, time: float) -> list[Note]:
        if self._last_stamp - self._last_valid > PATIENCE_SECONDS:
            self._last_valid, self._has_told = math.inf, True
            text = f"The feedback has had no value for a while. {self._causes()}"
            return [Note(time, text, about=("feedback",))]
        if self._has_told and self._last_valid < math.inf:
            self._has_told = False
            return [Note(time, "The feedback has a value again.", "news", ("feedback",))]
        return []

    def _causes(self) -> str:
        inputs = {name for index in self._missing for name in self._inputs[index]}
        rois = [counter for name, counter in self._counters.items() if name in inputs]
        # A gauge of EEG and BOLD together has no value if either has none.
        if known := [counter.why_no_value() for counter in rois if counter.has_trouble]:
            return " ".join(known)
        causes = [_CHECK_ELECTRODES] if len(rois) < len(inputs) else []
        return " ".join([*causes, *(counter.why_no_value() for counter in rois)])
