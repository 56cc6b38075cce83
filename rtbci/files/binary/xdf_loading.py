"""Loads an XDF file's streams with pyxdf: every whole sample, and none that is cut in two."""

import io
import logging
import re
from collections import Counter
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from rtbci.errors import InputError
from rtbci.files.binary.xdf_fields import Stream
from rtbci.files.limits import check_channels

_MAGIC = b"XDF:"
_STREAM_HEADER = b"\x02\x00"


def load_streams(path: Path) -> tuple[list[Stream], bool]:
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
            streams = _read_all_samples(file.read(whole_bytes) if is_cut else path)
    finally:
        log.removeHandler(complaints)
        log.propagate = propagated
    return streams, not is_cut and not complaints.buffer


def _read_all_samples(source: Path | bytes) -> list[Stream]:
    """Also return the samples beyond a footer's count, which came while the recorder stopped.

    pyxdf drops them if the last clock offset looks wrong, though only that offset is in doubt.
    """
    counts: Counter[int] = Counter()

    def count(values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, Any, Any]:
        counts[stream_id] += len(stamps)
        return values, stamps, header

    streams = _load_xdf(source, on_chunk=count)
    if all(len(s["time_stamps"]) >= counts[s["info"]["stream_id"]] for s in streams):
        return streams
    uncut = _load_xdf(source, synchronize_clocks=False)
    for stream, whole in zip(streams, uncut, strict=True):
        kept, stamps = stream["time_stamps"], whole["time_stamps"]
        if len(kept) < len(stamps):
            offset = kept[-1] - stamps[len(kept) - 1] if len(kept) else stream["clock_values"][-1]
            stream["time_stamps"] = np.concatenate([kept, stamps[len(kept) :] + offset])
            stream["time_series"] = whole["time_series"]
    return streams


def _load_xdf(source: Path | bytes, **options: object) -> list[Stream]:
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
        # Dejittering would smear each short gap over the whole recording.
        return list(pyxdf.load_xdf(file, dejitter_timestamps=False, **options)[0])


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
