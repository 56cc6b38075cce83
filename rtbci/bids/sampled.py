"""Inputs that were streams of their own, such as EMG, as BIDS continuous recordings."""

from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.bids.channels import exported_names
from rtbci.bids.labels import make_labels
from rtbci.bids.series import write_series
from rtbci.bids.text_files import column
from rtbci.recording.reader import JournalReader
from rtbci.recording.sampled import InputSamples, read_input
from rtbci.recording.track import Track
from rtbci.signals.inputs import MISC

_MARGIN_SECONDS = 2.0  # a sample further from the run has a wrong timestamp
_TIME = "sample.time"


def write_streams(stem: Path, journal: JournalReader, track: Track) -> None:
    """A lost sample keeps its row, so that those after it stay in their places."""
    streams = {each.name: each.stream for each in journal.header.eeg.others if each.stream}
    labels = make_labels(streams)
    for name, stream in streams.items():
        samples = read_input(journal, name, origin=float(track.times[0]))
        rows = _rows(samples, stream.max_step, float(track.times[-1] - track.times[0]))
        if not len(rows):
            continue
        unit = "arbitrary" if samples.kind == MISC else "µV"
        about = column(f"A channel of the {samples.kind} input '{name}', not filtered.", unit)
        columns = dict.fromkeys(exported_names(samples.labels), about)
        columns[_TIME] = column(
            "The sample's timestamp, from the first EEG sample. Two amplifiers' clocks drift "
            "apart, so this is more exact than the row's number.",
            "s",
        )
        table = (row.tolist() for row in rows)
        write_series(stem, f"input{labels[name]}", samples.rate, float(rows[0, -1]), columns, table)


def _rows(samples: InputSamples, max_step: float, duration: float) -> Floats:
    is_inside = (samples.times > -_MARGIN_SECONDS) & (samples.times < duration + _MARGIN_SECONDS)
    table = np.column_stack([samples.values, samples.times])[is_inside]
    if not len(table):
        return table
    steps = np.diff(np.maximum.accumulate(table[:, -1]))
    places = np.cumsum([0, *np.where(steps > max_step, np.round(steps * samples.rate), 1).clip(1)])
    rows = np.full((int(places[-1]) + 1, table.shape[1]), np.nan)
    rows[places.astype(int)] = table
    return rows
