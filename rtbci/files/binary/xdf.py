"""Reads XDF, as LabRecorder and rtbci write it (https://github.com/sccn/xdf/wiki/Specifications).

A file holds several LSL streams. One is chosen as the EEG, and the streams of text or of event
codes give the markers. A run's journal can be opened here as a plain recording;
`rtbci.recording` reads all else that it holds.
"""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from rtbci.channels import channel_key
from rtbci.errors import InputError, listing
from rtbci.files.binary.xdf_fields import (
    Stream,
    channel_entries,
    child_text,
    field,
    is_text,
    nominal_rate,
)
from rtbci.files.binary.xdf_loading import load_streams
from rtbci.files.binary.xdf_markers import stream_markers
from rtbci.files.description import describe_eeg, scaled_unit
from rtbci.files.recording import Recording
from rtbci.files.timestamps import correct_rate, longest_harmless_step, repaired
from rtbci.files.triggers import trigger_markers
from rtbci.messages import EegInfo, Samples


def read_xdf(path: Path, stream: str | None = None, rate: float | None = None) -> Recording:
    """Read the EEG stream, or the one with the name or source id `stream`, and all markers."""
    streams, is_whole = load_streams(path)
    eeg = _choose(path, streams, stream)
    sampling = correct_rate(path, nominal_rate(eeg), repaired(None, eeg["time_stamps"]), rate)
    eeg["info"]["nominal_srate"] = [repr(sampling.hertz)]
    eeg["time_stamps"] = repaired(path, eeg["time_stamps"], sampling.hertz)
    stamps, data = eeg["time_stamps"], eeg["time_series"]
    if not is_whole or "footer" not in eeg:
        logging.getLogger("rtbci").warning(
            f"{path}: the file is incomplete. "
            f"Using the {len(stamps):,} samples ({stamps[-1] - stamps[0]:.1f} s) that are whole."
        )
    markers = stream_markers(streams, eeg)
    info = _describe(path, eeg)
    types = [child_text(channel, "type") for channel in channel_entries(eeg)]
    markers += trigger_markers(info.labels, stamps, data, types)
    return Recording(
        path=path,
        info=info,
        samples=len(stamps),
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(stamps[start:stop], data[start:stop]),
        rate_origin=sampling.origin,
        sender_stamps=stamps,
    )


def read_other_stream(
    path: Path, choices: Sequence[Mapping[str, str]], channels: Sequence[str]
) -> Recording | None:
    """Read the stream that has these channels, or else one that fits a choice, if there is any.

    A choice has any of name, type and source_id. The first that fits also decides between
    several streams with the channels.
    """
    usable = [s for s in load_streams(path)[0] if _is_sampled(s)]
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
    return _has_numbers(stream) and nominal_rate(stream) > 0


def _has_numbers(stream: Stream) -> bool:
    return not is_text(stream) and len(stream["time_stamps"]) > 0


def _choose(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    """Return the stream named `wanted`, else the one of type EEG, else the only likely one."""
    usable = [s for s in streams if _has_numbers(s)]
    if wanted is not None:
        found = [s for s in usable if wanted in (field(s, "name"), field(s, "source_id"))]
    else:
        found = [s for s in usable if field(s, "type").casefold() == "eeg"]
        found = found or [
            s for s in usable if _is_sampled(s) and not field(s, "name").startswith("rtbci-")
        ]
    found = [s for s in found if _is_sampled(s)] or found  # some senders declare no rate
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
    dtype, rate = stream["time_series"][:0].dtype.name, nominal_rate(stream)
    channels = channel_entries(stream)
    info = describe_eeg(
        path.name,
        labels=[
            child_text(channel, "label") or child_text(channel, "name") for channel in channels
        ],
        units=[
            scaled_unit(child_text(c, "unit"), child_text(c, "scaling_factor"), dtype)
            for c in channels
        ],
        types=[child_text(channel, "type") for channel in channels],
        rate=rate,
        dtype=dtype,
    )
    return replace(info, max_step=longest_harmless_step(stream["time_stamps"], rate))
