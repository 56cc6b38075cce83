"""Reads XDF, as LabRecorder and rtbci write it (https://github.com/sccn/xdf/wiki/Specifications).

A file holds several LSL streams. One is chosen as the EEG, and the streams of text or of event
codes give the markers. pyxdf loads the whole file into memory. A run's journal can be opened here
as a plain recording; `rtbci.recording` reads all else that it holds.
"""

import io
import logging
import re
from collections.abc import Mapping, Sequence
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np
import pyxdf
from msgspec.structs import replace

from rtbci.channels import channel_key
from rtbci.errors import InputError, listing
from rtbci.files.binary.xdf_fields import Stream, child, child_text, field, is_text, nominal_rate
from rtbci.files.binary.xdf_markers import stream_markers
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.files.timestamps import longest_harmless_step, repaired
from rtbci.files.triggers import trigger_markers
from rtbci.messages import EegInfo, Samples

_MAGIC = b"XDF:"
_STREAM_HEADER = b"\x02\x00"


def read_xdf(path: Path, stream: str | None = None) -> Recording:
    """Read the EEG stream, or the one with the name or source id `stream`, and all markers."""
    streams, is_whole = _load(path)
    eeg = _choose(path, streams, stream)
    eeg["time_stamps"] = repaired(path, eeg["time_stamps"], nominal_rate(eeg))
    stamps, data = eeg["time_stamps"], eeg["time_series"]
    stamps.flags.writeable = data.flags.writeable = False  # chunks are views of these
    if not is_whole or "footer" not in eeg:
        logging.getLogger("rtbci").warning(
            f"{path}: the file is incomplete. "
            f"Using the {len(stamps):,} samples ({stamps[-1] - stamps[0]:.1f} s) that are whole."
        )
    markers = stream_markers(streams)
    info = _describe(path, eeg)
    markers += trigger_markers(info.labels, stamps, data)
    return Recording(
        path=path,
        info=info,
        samples=len(stamps),
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(stamps[start:stop], data[start:stop]),
    )


def read_other_stream(
    path: Path, choices: Sequence[Mapping[str, str]], channels: Sequence[str]
) -> Recording | None:
    """Read the stream that has these channels, or else one that fits a choice, if there is any.

    A choice has any of name, type and source_id. The first that fits also decides between
    several streams with the channels.
    """
    usable = [s for s in _load(path)[0] if _is_sampled(s)]
    keys = set(map(channel_key, channels))
    named = [s for s in usable if keys <= set(map(channel_key, _describe(path, s).labels))]
    fitting = (
        [
            s
            for s in named or usable
            if all(field(s, k).casefold() == v.casefold() for k, v in each.items())
        ]
        for each in choices
        if each
    )
    found = next(filter(None, fitting), named)
    if len(found) > 1:
        raise InputError(
            f"{path}: several streams could hold {listing(channels)}: "
            f"{listing(map(_summary, found))}. Choose one with `name` in the rig's input."
        )
    if not found:
        return None
    (stream,) = found
    stamps = stream["time_stamps"] = repaired(path, stream["time_stamps"], nominal_rate(stream))
    data, name = stream["time_series"], f"stream '{field(stream, 'name')}' of {path.name}"
    info = replace(_describe(path, stream), name=name)
    return Recording(
        path,
        info,
        len(stamps),
        (),
        lambda start, stop: Samples(stamps[start:stop], data[start:stop]),
    )


def _is_sampled(stream: Stream) -> bool:
    return not is_text(stream) and nominal_rate(stream) > 0 and len(stream["time_stamps"]) > 0


def _load(path: Path) -> tuple[list[Stream], bool]:
    """Return the streams, and whether nothing of the file was lost."""
    # pyxdf fills up a sample that is cut in two with old numbers, so it gets whole chunks only.
    whole_bytes = _count_whole_bytes(path)
    is_cut = whole_bytes < path.stat().st_size
    log, complaints = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    complaints.setLevel(logging.ERROR)
    log.addHandler(complaints)
    propagated, log.propagate = log.propagate, False
    try:
        with path.open("rb") as file, np.errstate(all="ignore"):  # stamps may be wild
            source = io.BytesIO(file.read(whole_bytes)) if is_cut else file
            # Dejittering would smear each short gap over the whole recording.
            streams, _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
    finally:
        log.removeHandler(complaints)
        log.propagate = propagated
    return streams, not is_cut and not complaints.buffer


def _count_whole_bytes(path: Path) -> int:
    """Walk from chunk to chunk, and return where the last whole one ends."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path}: this is not an XDF file. Check that it is the right file.")
        start = end = file.tell()
        while (width := int.from_bytes(file.read(1))) in (1, 4, 8):
            length = int.from_bytes(file.read(width), "little")
            if length < 2 or end + 1 + width + length > size:
                break
            if file.read(2) == _STREAM_HEADER:  # pyxdf would set memory aside for any count
                count = re.search(rb"<channel_count>\s*(\d{1,18})", file.read(min(length, 4096)))
                check_channels(path, max(1, int(count[1])) if count else 1)
            start, end = end, file.seek(end + 1 + width + length)
        # After a power cut a file can end in zeros, which may begin inside the last chunk.
        file.seek(end - 1)
        return start if file.read(2) == bytes(2) else end


def _choose(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    """Return the stream named `wanted`, else the one of type EEG, else the only likely one."""
    usable = [s for s in streams if _is_sampled(s)]
    if wanted is not None:
        found = [s for s in usable if wanted in (field(s, "name"), field(s, "source_id"))]
    else:
        found = [s for s in usable if field(s, "type").casefold() == "eeg"]
        found = found or [s for s in usable if not field(s, "name").startswith("rtbci-")]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{path}: several streams could be the EEG: {listing(map(_summary, found))}. "
            "Choose one by its name or source id, with --stream."
        )
    what = "EEG stream" if wanted is None else f"stream '{wanted}'"
    raise InputError(
        f"{path}: there is no {what} with numbers at a regular rate. "
        f"Its streams: {listing(map(_summary, streams))}. Check that it is the right file."
    )


def _summary(stream: Stream) -> str:
    return (
        f"'{field(stream, 'name')}' (type '{field(stream, 'type')}', "
        f"source id '{field(stream, 'source_id')}', {field(stream, 'channel_count')} channels, "
        f"{nominal_rate(stream):g} Hz, {len(stream['time_stamps'])} samples)"
    )


def _describe(path: Path, stream: Stream) -> EegInfo:
    data, rate = stream["time_series"], nominal_rate(stream)
    listed = child(child(stream["info"], "desc"), "channels")
    channels = listed.get("channel", []) if isinstance(listed, dict) else []
    if len(channels) != data.shape[1]:  # there is no telling which column each entry means
        channels = [None] * data.shape[1]
    info = describe_eeg(
        path.name,
        labels=[
            child_text(channel, "label") or child_text(channel, "name") for channel in channels
        ],
        units=[child_text(channel, "unit") for channel in channels],
        types=[child_text(channel, "type") for channel in channels],
        rate=rate,
        dtype=data.dtype.name,
    )
    return replace(info, max_step=longest_harmless_step(stream["time_stamps"], rate))
