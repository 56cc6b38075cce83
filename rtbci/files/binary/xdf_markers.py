"""The markers of an XDF file's marker streams, whatever type they give themselves."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rtbci.columns import role_of
from rtbci.files.binary.xdf_fields import (
    Stream,
    channel_entries,
    child_text,
    field,
    is_text,
    nominal_rate,
)
from rtbci.files.marker_streams import is_one_hot, row_names, says_markers
from rtbci.files.recording import StreamMarker
from rtbci.files.series import blocks, read_columns
from rtbci.files.triggers import column_markers
from rtbci.messages import Marker

_SIGNAL_TYPES = {"eeg", "exg", "emg", "eog", "ecg", "roi", "gaze", "mocap", "position", "audio"}
_MOST_CODES = 256
_ROWS_AT_ONCE = 4096


def stream_markers(streams: Sequence[Stream], eeg: Stream | None = None) -> list[Marker]:
    """Return the markers of all streams but the `eeg`, each with its stream's name."""
    markers: list[Marker] = []
    senders: dict[str, list[list[Stream]]] = defaultdict(list)  # those of each name
    for stream in streams:
        name = field(stream, "name") or "unnamed"
        if stream is eeg or not len(stream["time_stamps"]) or _is_own_bookkeeping(stream):
            continue
        number = _join_sender(senders[name], stream)
        name += f" ({number})" if number > 1 else ""
        markers += _of_text(stream, name) if is_text(stream) else _of_numbers(stream, name)
    return markers


def _join_sender(senders: list[list[Stream]], stream: Stream) -> int:
    """Add the stream to its sender, and return that one's number.

    A program that is started again for each block leaves streams of one name, one after another.
    """
    stamps = stream["time_stamps"]
    for number, sender in enumerate(senders, 1):
        others = (each["time_stamps"] for each in sender)
        if all(other[-1] < stamps[0] or stamps[-1] < other[0] for other in others):
            sender.append(stream)
            return number
    senders.append([stream])
    return len(senders)


def _is_own_bookkeeping(stream: Stream) -> bool:
    name = field(stream, "name")
    is_own = name.startswith("rtbci-") and not says_markers(field(stream, "type"), name)
    return is_own or name == "rtbci-journal"


def _of_text(stream: Stream, name: str) -> list[Marker]:
    texts = [" ".join(filter(None, sample)) for sample in stream["time_series"]]
    return [
        StreamMarker(time, text, name)
        for time, text in zip(stream["time_stamps"][:].tolist(), texts, strict=True)
        if text or nominal_rate(stream) == 0  # a regular stream is empty while nothing happens
    ]


def _of_numbers(stream: Stream, name: str) -> list[Marker]:
    stamps, rows, kind = stream["time_stamps"], stream["time_series"], field(stream, "type")
    labels = [child_text(channel, "label") for channel in channel_entries(stream)]
    is_declared, is_signal = says_markers(kind, name), kind.casefold() in _SIGNAL_TYPES
    if _is_regular(stream):
        lines = [name] if len(labels) == 1 else [f"{name} {n + 1}" for n in range(len(labels))]
        columns = [
            column
            for column, label in enumerate(labels)
            if is_declared or (not is_signal and role_of(label) == "trigger")
        ]
        return [
            marker
            for column, values in zip(columns, read_columns(rows, columns), strict=True)
            for marker in column_markers(lines[column], stamps, values)
        ]
    if not is_declared and (nominal_rate(stream) > 0 or is_signal):
        return []
    if not is_declared and not _holds_codes(stream):
        logging.getLogger("rtbci").warning(
            f"Stream '{name}' (type '{kind}') gives no markers, since its numbers look like "
            "measurements. If they are codes, have its program give it the type Markers."
        )
        return []
    one_hot = labels if is_one_hot(kind, labels) or (all(labels) and _takes_turns(stream)) else ()
    return [
        # Of several columns, the first is usually the code, and the others say more about it.
        StreamMarker(time, text, name, "" if one_hot or len(row) == 1 else text.split("/")[0])
        for time, row in zip(stamps[:].tolist(), rows[:], strict=True)
        for text in row_names(row, one_hot)
    ]


def _is_regular(stream: Stream) -> bool:
    """Some programs declare a rate, and yet send a sample only when something happens."""
    stamps, rate = stream["time_stamps"], nominal_rate(stream)
    return rate > 0 and len(stamps) > 1 and (stamps[-1] - stamps[0]) * rate < 2 * len(stamps)


def _holds_codes(stream: Stream) -> bool:
    codes: set[float] = set()
    for rows in blocks(stream["time_series"], _ROWS_AT_ONCE):
        codes.update(np.unique(rows[:, 0]).tolist())
        if (rows != np.round(rows)).any() or len(codes) > _MOST_CODES:
            return False
    return True


def _takes_turns(stream: Stream) -> bool:
    """Whether each sample sets one column, and not always the same one."""
    rows = stream["time_series"][:]
    sizes = np.unique(rows[is_set := rows != 0])
    return bool((is_set.sum(1) == 1).all() and is_set.any(0).sum() > 1 and len(sizes) == 1)
