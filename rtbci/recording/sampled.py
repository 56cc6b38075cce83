"""Reads an input such as EMG back from a journal, whichever way it came."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError, suggest
from rtbci.messages import ClockOffset, Samples, StreamOffset, StreamSamples
from rtbci.recording.reader import JournalReader
from rtbci.signals.inputs import MISC


@dataclass(frozen=True, kw_only=True)
class InputSamples:
    """The samples of an input beside the EEG, as `Run.read_input` returns them.

    Attributes
    ----------
    values : ndarray, shape (samples, channels)
        In µV, or as received for the kind `misc`. Not filtered, and lost samples are absent.
    times : ndarray, shape (samples,)
        Seconds from the EEG's first received sample, as in `Run.read_eeg`. A stream of its own
        may begin a moment before it.
    labels : tuple of str
        Every channel of a stream of its own, or else the protocol's names for its columns.
    rate : float
        The nominal sampling rate, in Hz.
    kind : {"emg", "eog", "misc"}
        As the protocol declares it.

    Examples
    --------
    >>> emg = rtbci.InputSamples(
    ...     values=np.ones((2, 1)), times=np.arange(2) / 500, labels=("arm",), rate=500, kind="emg"
    ... )
    >>> emg.values[:, emg.labels.index("arm")].tolist()
    [1.0, 1.0]
    """

    values: Floats
    times: Floats
    labels: tuple[str, ...]
    rate: float
    kind: str


def read_input(journal: JournalReader, name: str, origin: float | None = None) -> InputSamples:
    """`origin` is the local time that becomes 0. Left out, it is the first EEG sample's."""
    eeg = journal.header.eeg
    others = {each.name: each for each in eeg.others}
    if name not in others:
        way_out = suggest(name, others) if others else "It has none beside the EEG."
        raise InputError(f"{journal.path.parent} has no sampled input '{name}'. {way_out}")
    other = others[name]
    source = other.stream or eeg
    columns = list(range(len(source.labels)) if other.stream else other.columns)
    times: list[Floats] = [np.empty(0)]
    data = [np.empty((0, len(columns)))]
    eeg_offset = offset = 0.0
    for record in journal.records():
        match record:
            case ClockOffset():
                eeg_offset = record.offset
            case StreamOffset() if record.input == name:
                offset = record.offset
            case StreamSamples() if record.input == name:
                times.append(record.stamps + offset)
                data.append(record.data)
            case Samples():
                origin = float(record.stamps[0]) + eeg_offset if origin is None else origin
                if not other.stream:
                    times.append(record.stamps + eeg_offset)
                    data.append(record.data[:, columns])
    clock = np.concatenate(times)
    scales = 1.0 if other.kind == MISC else np.array(source.scales)[columns]
    return InputSamples(
        values=np.concatenate(data) * scales,
        times=clock - (clock[:1] if origin is None else origin),
        labels=source.labels if other.stream else other.channels,
        rate=source.rate,
        kind=other.kind,
    )
