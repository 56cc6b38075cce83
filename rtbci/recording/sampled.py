"""Reads an input such as EMG back from a journal, whichever way it came."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError, suggest
from rtbci.messages import ClockOffset, SampledInfo, Samples, StreamOffset, StreamSamples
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


def read_input(journal: JournalReader, name: str) -> InputSamples:
    eeg = journal.header.eeg
    others = {each.name: each for each in eeg.others}
    if name not in others:
        way_out = suggest(name, others) if others else "It has none beside the EEG."
        raise InputError(f"{journal.path.parent} has no sampled input '{name}'. {way_out}")
    other = others[name]
    labels = other.stream.labels if other.stream else other.channels
    nothing = np.empty(0), np.empty((0, len(labels)))
    times, values = zip(nothing, *input_chunks(journal, other), strict=True)
    clock, origin = np.concatenate(times), _first_eeg_time(journal)
    return InputSamples(
        values=np.concatenate(values),
        times=clock - (clock[:1] if origin is None else origin),
        labels=labels,
        rate=(other.stream or eeg).rate,
        kind=other.kind,
    )


def input_chunks(journal: JournalReader, other: SampledInfo) -> Iterator[tuple[Floats, Floats]]:
    """Yield an input's times on the local clock, and its values as `InputSamples` has them."""
    source = other.stream or journal.header.eeg
    columns = list(range(len(source.labels)) if other.stream else other.columns)
    scales = np.ones(len(columns)) if other.kind == MISC else np.array(source.scales)[columns]
    offset = 0.0
    for record in journal.records():
        match record:
            case ClockOffset() if not other.stream:
                offset = record.offset
            case StreamOffset() if record.input == other.name:
                offset = record.offset
            case StreamSamples() if record.input == other.name:
                yield record.stamps + offset, record.data * scales
            case Samples() if not other.stream:
                yield record.stamps + offset, record.data[:, columns] * scales


def _first_eeg_time(journal: JournalReader) -> float | None:
    offset = 0.0
    for record in journal.records():
        if isinstance(record, ClockOffset):
            offset = record.offset
        elif isinstance(record, Samples):
            return float(record.stamps[0]) + offset
    return None
