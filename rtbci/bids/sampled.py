"""Inputs that were streams of their own, such as EMG, as BIDS continuous recordings."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.bids.channels import exported_names
from rtbci.bids.labels import make_labels
from rtbci.bids.series import write_series
from rtbci.bids.text_files import column
from rtbci.messages import EegInfo
from rtbci.recording.reader import JournalReader
from rtbci.recording.sampled import input_chunks
from rtbci.recording.track import Track
from rtbci.signals.inputs import MISC

_MARGIN_SECONDS = 2.0  # a sample further from the run has a wrong timestamp
_TIME = "sample.time"


def write_streams(stem: Path, journal: JournalReader, track: Track) -> None:
    """A lost sample keeps its row, so that those after it stay in their places."""
    streams = {each.name: (each, each.stream) for each in journal.header.eeg.others if each.stream}
    labels = make_labels(streams)
    for name, (other, stream) in streams.items():
        rows = _rows(input_chunks(journal, other), stream, track.times[0], track.times.last)
        if (first := next(rows, None)) is None:
            continue
        unit = "arbitrary" if other.kind == MISC else "µV"
        about = column(f"A channel of the {other.kind} input '{name}', not filtered.", unit)
        columns = dict.fromkeys(exported_names(stream.labels), about)
        columns[_TIME] = column(
            "The sample's timestamp, from the first EEG sample. Two amplifiers' clocks drift "
            "apart, so this is more exact than the row's number.",
            "s",
        )
        table = chain([first], rows)
        write_series(stem, f"input{labels[name]}", stream.rate, first[-1], columns, table)


def _rows(
    chunks: Iterable[tuple[Floats, Floats]], stream: EegInfo, start: float, end: float
) -> Iterator[list[float]]:
    """Yield each sample's values and its time from `start`, and NaN for each lost sample."""
    lost, latest = [math.nan] * (len(stream.labels) + 1), None
    for clock, values in chunks:
        times = clock - start
        is_inside = (times > -_MARGIN_SECONDS) & (times < end - start + _MARGIN_SECONDS)
        for row in np.column_stack([values, times])[is_inside].tolist():
            if latest is not None and (step := row[-1] - latest) > stream.max_step:
                yield from repeat(lost, round(step * stream.rate) - 1)
            latest = row[-1] if latest is None else max(latest, row[-1])
            yield row
