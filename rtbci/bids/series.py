"""Signals, feedback levels and ROI values, as BIDS continuous recordings."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtbci.bids.labels import make_labels
from rtbci.bids.text_files import column, write_json, write_tsv_gz
from rtbci.messages import Json
from rtbci.recording.contents import Contents
from rtbci.recording.entries import Stream
from rtbci.recording.track import Track
from rtbci.signals.columns import ARBITRARY_UNIT, Column

_POWERS = str.maketrans({"²": "^2", "³": "^3"})
_LEVELS = {
    "reward": "1 while the participant is rewarded, else 0.",
    "glow": "The strength of the reward's glow.",
    "score": "The score so far.",
    "threshold": "The level that earns a reward.",
}
_MOTION = {
    "volume.motion": column("The head's framewise displacement.", "mm"),
    "volume.rejected": column(
        "1 if the volume was rejected for head motion. Its values were not used for feedback, and "
        "should be left out of an analysis. Else 0.",
        "1",
    ),
}


def write_signals(stem: Path, contents: Contents) -> None:
    protocol, columns = contents.journal.protocol, {}
    owners = protocol.columns()
    for name, about in protocol.described_columns().items():
        settings = protocol.signals[owners[name]]
        meaning = (type(settings).__doc__ or "").strip().partition("\n")[0]
        text = f"From the {settings.kind} signal '{owners[name]}'. {meaning}".strip()
        columns[name] = {"LongName": about.heading} | column(text, bids_units(about))
    _write_ticks(stem, "signals", contents, Stream.SIGNALS, columns)


def bids_units(about: Column) -> str:
    """Return a column's unit in the notation of BIDS."""
    if about.is_dimensionless:
        return "1"
    return "arbitrary" if about.unit == ARBITRARY_UNIT else about.unit.translate(_POWERS)


def write_levels(stem: Path, contents: Contents) -> None:
    shown = "What the display was told to show: 0 is the start, 1 the target, n/a neutral."
    names = contents.journal.labels(Stream.LEVELS)
    columns = {name: column(_LEVELS.get(name, shown), "1") for name in names}
    _write_ticks(stem, "levels", contents, Stream.LEVELS, columns)


def write_rois(stem: Path, contents: Contents, track: Track) -> None:
    """A row for each volume from 0, so that a missing one shifts nothing."""
    inputs = contents.journal.protocol.roi_inputs
    labels, start = make_labels(inputs), track.times[0]
    for name, roi in inputs.items():
        # Of two with one number the first counts, as in the engine.
        volumes = [volume for volume in reversed(contents.volumes) if volume.input == name]
        rows = {v.number: (*v.values, float(v.time - start)) for v in volumes}
        region = column(f"A region of input '{name}', as the scanner side sent it.", "arbitrary")
        columns = dict.fromkeys(roi.channels, region)
        columns["volume.arrival"] = column("When it arrived, from the start of the run.", "s")
        if any(volume.has_moved or volume.motion is not None for volume in volumes):
            columns |= _MOTION
            for number, volume in {volume.number: volume for volume in volumes}.items():
                motion = math.nan if volume.motion is None else volume.motion
                rows[number] += (motion, int(volume.has_moved))
        missing = (math.nan,) * len(columns)
        table = [rows.get(number, missing) for number in range(max(rows, default=-1) + 1)]
        write_series(stem, f"roi{labels[name]}", 1 / roi.tr, 0.0, columns, table)


def _write_ticks(stem: Path, label: str, contents: Contents, stream: Stream, columns: Json) -> None:
    rate = contents.journal.protocol.update_rate
    write_series(stem, label, rate, 1 / rate, columns, contents.table(stream)[:, 1:].tolist())


def write_series(
    stem: Path,
    label: str,
    rate: float,
    start: float,
    columns: Json,
    rows: Iterable[Sequence[float]],
) -> None:
    if rows:
        name = f"{stem.name}_recording-{label}_physio"
        write_tsv_gz(stem.with_name(f"{name}.tsv.gz"), rows)
        layout = {"SamplingFrequency": rate, "StartTime": start, "Columns": list(columns)}
        write_json(stem.with_name(f"{name}.json"), columns | layout)
