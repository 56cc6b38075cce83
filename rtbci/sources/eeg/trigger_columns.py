"""Markers from the trigger columns of a live EEG stream."""

from collections.abc import Sequence

import numpy as np

from rtbci.channels import channel_key
from rtbci.columns import role_of
from rtbci.files.triggers import TriggerLine, code_name, is_analogue
from rtbci.messages import EegInfo, Note, Samples, SourceMarker

_JUDGED_SAMPLES = 300


def name_suffix(origin: str, origins: Sequence[str]) -> str:
    """Two origins may send the same code, so all but the first add their name, as in `1@Status`."""
    return "" if origin == origins[0] else f"@{origin}"


def column_called(name: str, labels: Sequence[str]) -> int | None:
    keys = [channel_key(label) for label in labels]
    return keys.index(channel_key(name)) if channel_key(name) in keys else None


class TriggerColumn:
    """Follows one column. One that varies like a signal is reported, and gives no markers."""

    def __init__(self, info: EegInfo, column: int, suffix: str) -> None:
        self._column, self._suffix = column, suffix
        self._name = f"Column '{info.labels[column]}' of {info.name}"
        self._line = TriggerLine(info.labels[column], info.rate)
        self._recent = np.empty(0)
        self._has_warned = False

    def read(self, samples: Samples, offset: float) -> list[SourceMarker | Note]:
        """`offset` takes the samples' stamps to the local clock."""
        values = samples.data[:, self._column]
        self._recent = np.concatenate([self._recent, values])[-_JUDGED_SAMPLES:]
        found = [(float(samples.stamps[row]) + offset, c) for row, c in self._line.take(values)]
        if not (found and is_analogue(self._recent)):
            return [SourceMarker(time, code_name(code) + self._suffix) for time, code in found]
        had_warned, self._has_warned = self._has_warned, True
        text = f"{self._name} varies like a signal, and gives no markers while it does."
        return [] if had_warned else [Note(found[0][0], f"{text} Check the trigger cable.")]


def trigger_columns(info: EegInfo, origins: Sequence[str]) -> list[TriggerColumn]:
    """Return the columns among the rig's `origins` of markers, and those named as triggers."""
    columns = {at: name for name in origins if (at := column_called(name, info.labels)) is not None}
    for at, label in enumerate(info.labels):
        if role_of(label) == "trigger":
            columns.setdefault(at, label)
    origins = [*origins, *columns.values()]
    return [TriggerColumn(info, at, name_suffix(name, origins)) for at, name in columns.items()]
