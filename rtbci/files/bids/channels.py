"""Applies a BIDS data set's channels.tsv to a recording: types, bad channels and units."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from rtbci.channels import channel_key
from rtbci.errors import InputError, listing
from rtbci.files.bids.tables import Table, keyword, read_table
from rtbci.messages import EegInfo
from rtbci.units import microvolts_per

_TYPES = {
    "eeg", "audio", "ecg", "emg", "eog", "eyegaze", "gsr", "heog", "misc", "ppg", "pupil", "ref",
    "resp", "sysclock", "temp", "trig", "veog", "ecog", "seeg", "dbs", "adc", "dac", "pd", "other",
}  # fmt: skip


def with_channels(
    info: EegInfo, path: Path | None, notes: list[str]
) -> tuple[EegInfo, tuple[str, ...]]:
    """Take bad channels and those of another type out of the EEG. Also return the bad ones."""
    if path is None:
        return info, ()
    table = read_table(path, "name")
    notes += _doubts(table, info)
    listed = {
        channel_key(row.cells["name"]): row.cells for row in table.rows if "name" in row.cells
    }
    rows = [listed.get(channel_key(label), {}) for label in info.labels]
    is_bad = [keyword(row.get("status", "")) == "bad" for row in rows]
    is_eeg = tuple(
        was and not bad and keyword(row.get("type", "eeg")) == "eeg"
        for was, bad, row in zip(info.is_eeg, is_bad, rows, strict=True)
    )
    if any(info.is_eeg) and not any(is_eeg):
        raise InputError(f"{path} leaves no good EEG channel. Check its `type` and `status`.")
    scales = [microvolts_per(row.get("units", "")) for row in rows]
    if not info.has_unit and any(scales):
        info = replace(info, scales=tuple(scale or 1.0 for scale in scales), has_unit=True)
    bad = tuple(label for label, is_so in zip(info.labels, is_bad, strict=True) if is_so)
    return replace(info, is_eeg=is_eeg), bad


def _doubts(table: Table, info: EegInfo) -> Iterator[str]:
    for line, cells in table.rows:
        if keyword(cells.get("status", "good")) not in ("good", "bad"):
            yield (
                f"{table.path}:{line}: the status '{cells['status'][:40]}' is taken as good. "
                "Write good or bad."
            )
        if keyword(cells.get("type", "eeg")) not in _TYPES:
            yield (
                f"{table.path}:{line}: the type '{cells['type'][:40]}' is taken as not EEG. "
                "Write EEG for an electrode, or else a type such as EOG or MISC."
            )
    names = {channel_key(r.cells["name"]): r.cells["name"] for r in table.rows if "name" in r.cells}
    keys = [channel_key(label) for label in info.labels]
    if strangers := [name for key, name in names.items() if key not in keys]:
        yield (
            f"{table.path}: {info.name} has no channel {listing(strangers)}, so what the table "
            "says of it is not used. Spell the names alike."
        )
    electrodes = (label for label, is_eeg in zip(info.labels, info.is_eeg, strict=True) if is_eeg)
    if unlisted := [label for label in electrodes if channel_key(label) not in names]:
        yield (
            f"{table.path}: it has no row for {listing(unlisted)}. Such a channel counts as good "
            "EEG. Give each a row."
        )
