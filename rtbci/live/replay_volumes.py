"""A replay's ROI values, from tables or from the run that recorded them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rtbci.errors import InputError, listing, suggest
from rtbci.files.recording import Recording
from rtbci.files.roi_table import read_roi_table
from rtbci.messages import Volume
from rtbci.protocol.load import Protocol
from rtbci.recording.reader import JournalReader


def check_tables(protocol: Protocol, tables: Mapping[str, Sequence[Path]], files: int) -> None:
    for name, paths in tables.items():
        if name not in protocol.roi_inputs:
            way_out = suggest(name, protocol.roi_inputs)
            raise InputError(f"--input: the protocol has no ROI input '{name}'. {way_out}")
        if len(paths) != files:
            raise InputError(
                f"--input: '{name}' has {len(paths)} table(s) for {files} recording(s). "
                "Give it once for each recording, in the same order."
            )


def doubts_about(volumes: Sequence[Volume], protocol: Protocol, duration: float) -> Iterator[str]:
    for name, roi in protocol.roi_inputs.items():
        own = [volume for volume in volumes if volume.input == name]
        if abs(len(own) - duration / roi.tr) > 2:
            yield (
                f"input '{name}' has {len(own)} volumes, but the EEG lasts for "
                f"{duration / roi.tr:.0f}. Check the table and the protocol's `tr`."
            )
        if unusable := sum(not all(value > 0 for value in volume.values) for volume in own):
            yield f"input '{name}': {unusable} volumes have a value that is missing or not above 0."


def read_volumes(
    protocol: Protocol,
    name: str,
    tables: Sequence[Path] | None,
    index: int,
    recording: Recording,
    start: float,
) -> list[Volume]:
    roi = protocol.roi_inputs[name]
    if tables:
        rows = enumerate(read_roi_table(tables[index], roi.channels).tolist())
        return [Volume(start + (n + 1) * roi.tr, name, n, tuple(values)) for n, values in rows]
    journal = as_journal(recording)
    if journal is None or journal.protocol.roi_inputs.get(name) != roi:
        raise InputError(
            f"{recording.path} has no values for the protocol's input '{name}'. "
            f"Give a table of {listing(roi.channels)} with --input {name}=FILE."
        )
    return [each for each in journal.records() if isinstance(each, Volume) and each.input == name]


def as_journal(recording: Recording) -> JournalReader | None:
    """Return the recording as a run of rtbci's, if it is one."""
    try:
        return JournalReader(recording.path)
    except InputError:
        return None
