"""Finding LSL streams, and reading their descriptions."""

import socket
from collections.abc import Iterable, Mapping
from typing import Any

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtbci.errors import InputError
from rtbci.files.description import describe_eeg, scaled_unit
from rtbci.lsl import now
from rtbci.messages import EegInfo

# Long enough for every stream to answer: liblsl asks its known peers only after half a second.
SEARCH_SECONDS = 0.8
CONNECT_SECONDS = 5.0
_SAME_CLOCK_SECONDS = 1e-3
_DTYPES = {
    pylsl.cf_float32: "float32",
    pylsl.cf_double64: "float64",
    pylsl.cf_int8: "int8",
    pylsl.cf_int16: "int16",
    pylsl.cf_int32: "int32",
    pylsl.cf_int64: "int64",
}

StreamInfo = Any


def streams_in_reach() -> list[StreamInfo]:
    return list(pylsl.resolve_streams(SEARCH_SECONDS))


def matches(stream: StreamInfo, wanted: Mapping[str, str]) -> bool:
    """`wanted` has any of name, type and source_id. Programs differ in the case of a type."""
    return all(
        stream.type().casefold() == value.casefold()
        if key == "type"
        else getattr(stream, key)() == value
        for key, value in wanted.items()
    )


def list_streams(streams: Iterable[StreamInfo]) -> str:
    return "; ".join(
        f"'{s.name()}' (type '{s.type()}', source_id '{s.source_id()}', "
        f"{s.channel_count()} channels, {s.nominal_srate():g} Hz)"
        for s in streams
    )


def find_one(wanted: Mapping[str, str], wait: float, where: str) -> tuple[StreamInfo, set[str]]:
    """Return the only stream that matches, and the uids of all that were in reach with it."""
    deadline = now() + wait
    asked = " and ".join(f"{key} '{value}'" for key, value in wanted.items())
    while True:
        streams = streams_in_reach()
        found = [stream for stream in streams if matches(stream, wanted)]
        if len(found) == 1:
            return found[0], {stream.uid() for stream in streams}
        if found:
            raise InputError(
                f"{where}: {len(found)} LSL streams have {asked}: {list_streams(found)}. "
                "Choose one with `name`, `type` or `source_id` in the rig."
            )
        if now() > deadline:
            others = list_streams(
                s for s in streams if not s.source_id().startswith("rtbci-session")
            )
            raise InputError(
                f"{where}: no LSL stream with {asked} answered in {wait:g} s. In reach: "
                f"{others or 'none'}. Start the amplifier's LSL program, or correct the rig."
            )


def no_answer(stream: StreamInfo) -> InputError:
    return InputError(
        f"stream '{stream.name()}' was found, but does not answer. "
        f"Check the firewall of {stream.hostname()}, and that its program still runs."
    )


def full_description(stream: StreamInfo) -> StreamInfo:
    """A search brings no channel names: they have to be asked for."""
    try:
        return pylsl.StreamInlet(stream, recover=False).info(CONNECT_SECONDS)
    except (LostError, LslTimeout) as error:
        raise no_answer(stream) from error


def describe_stream(stream: StreamInfo) -> EegInfo:
    """Describe a stream from its full info, as an inlet gives it."""
    name = f"stream '{stream.name()}'"
    if stream.channel_format() not in _DTYPES:
        raise InputError(f"{name} carries text, not EEG. Choose the amplifier's stream in the rig.")
    if not stream.nominal_srate() > 0:
        raise InputError(
            f"{name} has no regular rate. Choose the amplifier's stream in the rig, "
            "or make its program declare the rate."
        )
    dtype = _DTYPES[stream.channel_format()]
    return describe_eeg(name, *channel_fields(stream), stream.nominal_srate(), dtype)


def channel_fields(stream: StreamInfo) -> tuple[list[str], list[str], list[str]]:
    """Return every channel's label, unit and type, empty where the stream gives none."""
    count, dtype = stream.channel_count(), _DTYPES.get(stream.channel_format(), "")
    labels, units, types = ([""] * count for _ in range(3))
    channel = stream.desc().child("channels").child("channel")
    for column in range(count):
        labels[column] = (channel.child_value("label") or channel.child_value("name")).strip()
        factor = channel.child_value("scaling_factor")
        units[column] = scaled_unit(channel.child_value("unit"), factor, dtype)
        types[column] = channel.child_value("type")
        channel = channel.next_sibling("channel")
    return labels, units, types


def exact_offset(stream: StreamInfo, measured: float) -> float:
    """On the same computer there is one clock, and the measurement is only noise."""
    is_here = stream.hostname() == socket.gethostname() and abs(measured) < _SAME_CLOCK_SECONDS
    return 0.0 if is_here else measured
