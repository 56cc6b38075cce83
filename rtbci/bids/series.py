"""Signals, feedback levels and ROI values, as BIDS continuous recordings."""

import math
from collections.abc import Sequence
from pathlib import Path

from rtbci.bids.labels import make_labels
from rtbci.bids.text_files import column, write_json, write_tsv_gz
from rtbci.messages import Json
from rtbci.recording.contents import Contents
from rtbci.recording.entries import Stream
from rtbci.recording.track import Track

_SIGNAL_UNITS = {"band_power": "µV^2"}
_RATIOS = ("relative", "erd_laterality", "bold_laterality", "skill", "decoder", "plv", "wpli")
_LEVELS = {
    "reward": "1 while the participant is rewarded, else 0.",
    "glow": "The strength of the reward's glow.",
    "score": "The score so far.",
    "threshold": "The level that earns a reward.",
}


def write_signals(stem: Path, contents: Contents) -> None:
    protocol, columns = contents.journal.protocol, {}
    for name, owner in protocol.columns().items():
        settings = protocol.signals[owner]
        kind = settings.model_dump()["kind"]
        meaning = (type(settings).__doc__ or "").strip().partition("\n")[0]
        units = _SIGNAL_UNITS.get(kind, "1" if kind in _RATIOS else "arbitrary")
        columns[name] = column(f"From the {kind} signal '{owner}'. {meaning}".strip(), units)
    _write_ticks(stem, "signals", contents, Stream.SIGNALS, columns)


def write_levels(stem: Path, contents: Contents) -> None:
    shown = "What the display was told to show: 0 is the start, 1 the target, n/a neutral."
    names = contents.journal.labels(Stream.LEVELS)
    columns = {name: column(_LEVELS.get(name, shown), "1") for name in names}
    _write_ticks(stem, "levels", contents, Stream.LEVELS, columns)


def write_rois(stem: Path, contents: Contents, track: Track) -> None:
    """A row for each volume from 0, so that a missing one shifts nothing."""
    inputs = contents.journal.protocol.roi_inputs
    labels = make_labels(inputs)
    for name, roi in inputs.items():
        rows = {  # of two with one number the first counts, as in the engine
            volume.number: (*volume.values, float(volume.time - track.times[0]))
            for volume in reversed(contents.volumes)
            if volume.input == name
        }
        region = column(f"A region of input '{name}', as the scanner side sent it.", "arbitrary")
        columns = dict.fromkeys(roi.channels, region)
        columns["volume.arrival"] = column("When it arrived, from the first EEG sample.", "s")
        missing = (math.nan,) * len(columns)
        table = [rows.get(number, missing) for number in range(max(rows, default=-1) + 1)]
        _write(stem, f"roi{labels[name]}", 1 / roi.tr, 0.0, columns, table)


def _write_ticks(stem: Path, label: str, contents: Contents, stream: Stream, columns: Json) -> None:
    rate = contents.journal.protocol.update_rate
    _write(stem, label, rate, 1 / rate, columns, contents.table(stream)[:, 1:].tolist())


def _write(
    stem: Path,
    label: str,
    rate: float,
    start: float,
    columns: Json,
    rows: Sequence[Sequence[float]],
) -> None:
    if rows:
        name = f"{stem.name}_recording-{label}_physio"
        write_tsv_gz(stem.with_name(f"{name}.tsv.gz"), rows)
        layout = {"SamplingFrequency": rate, "StartTime": start, "Columns": list(columns)}
        write_json(stem.with_name(f"{name}.json"), columns | layout)
