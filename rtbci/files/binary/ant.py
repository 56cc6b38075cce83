"""Reads ANT Neuro's .cnt with antio, the library that MNE uses for it.

MNE also asks antio for the date of birth, which ends the whole process if the file has none.
"""

from pathlib import Path

import numpy as np

from rtbci.errors import InputError
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels, check_rate
from rtbci.files.recording import Recording
from rtbci.messages import Marker, Samples


def read_ant(path: Path) -> Recording:
    from antio import parser, read_cnt

    file = read_cnt(path)
    check_channels(path, file.get_channel_count())
    check_rate(path, rate := float(file.get_sample_frequency()))
    if (samples := int(file.get_sample_count())) < 1:
        raise InputError(f"{path}: the file holds no samples. Copy or export it again.")
    labels, units, *_ = parser.read_info(file, encoding="latin-1")
    onsets, _, names, _, disconnected = parser.read_triggers(file)
    markers = [Marker(onset / rate, str(name)) for onset, name in zip(onsets, names, strict=True)]
    markers += [Marker(onset / rate, "BAD_disconnection") for onset in disconnected["start"]]

    def read(start: int, stop: int) -> Samples:
        data = np.array(parser.read_data(file, start, stop).T, float, order="C")
        return Samples(np.arange(start, stop) / rate, data)

    return Recording(
        path=path,
        info=describe_eeg(path.name, labels, units, [""] * len(labels), rate, "float64"),
        samples=samples,
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=read,
    )
