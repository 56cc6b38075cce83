"""Reads when each data record of an EDF+D file starts, and the annotations on that clock.

MNE takes the records for unbroken, and drops the annotations that then lie past their end. The
lists of annotations are section 2.2 of https://www.edfplus.info/specs/edfplus.html.
"""

import dataclasses
import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtbci.config.text import decode
from rtbci.files.binary.pauses import place_blocks
from rtbci.files.limits import check_markers
from rtbci.files.recording import Recording
from rtbci.messages import Marker, Samples

_ANNOTATIONS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\0]*)")


def with_pauses(unbroken: Recording, block: int) -> Recording | None:
    """Return the recording with a gap at each pause, or None if it has none that can be placed.

    A record has `block` samples. `unbroken` must have its trigger codes as its only markers.
    """
    path, rate = unbroken.path, unbroken.info.rate
    starts: list[float] = []
    annotations: list[Marker] = []
    for record in _annotation_bytes(path, unbroken.samples // block):
        lists = _ANNOTATIONS.findall(record)
        starts.append(float(lists[0][0]) if lists else np.nan)
        for onset, texts in lists:
            time = float(onset) - starts[0]
            annotations += [Marker(time, decode(text)) for text in texts.split(b"\x14") if text]
        check_markers(path, len(annotations))
    if (times := place_blocks(np.array(starts), block, rate)) is None:
        logging.getLogger("rtbci").warning(
            f"{path}: the header allows pauses (EDF+D), but the records' times are missing or "
            "overlap, so the samples are read as unbroken. If the recording was paused, later "
            "markers are misplaced: export it again."
        )
        return None
    onsets = times.at(np.round([marker.time * rate for marker in unbroken.markers])).tolist()
    codes = map(Marker, onsets, (marker.name for marker in unbroken.markers))
    return dataclasses.replace(
        unbroken,
        markers=tuple(sorted([*annotations, *codes], key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(
            times.stamps(start, stop), unbroken.read(start, stop).data
        ),
    )


def _annotation_bytes(path: Path, records: int) -> Iterator[bytes]:
    """Yield what the annotation signals of each record hold."""
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:].strip(b" \0"))
        labels = [file.read(16).strip(b" \0") for _ in range(signals)]
        file.seek(256 + signals * 216)  # to each signal's number of samples in a record
        sample_bytes = 3 if header.startswith(b"\xff") else 2
        sizes = [int(file.read(8).strip(b" \0")) * sample_bytes for _ in range(signals)]
        wanted = [
            (sum(sizes[:signal]), sizes[signal])
            for signal, label in enumerate(labels)
            if label in (b"EDF Annotations", b"BDF Annotations")
        ]
        record_bytes = sum(sizes)
        for record in range(records):
            parts = []
            for offset, size in wanted:
                file.seek(256 * (1 + signals) + record * record_bytes + offset)
                parts.append(file.read(size))
            yield b"\0".join(parts)
