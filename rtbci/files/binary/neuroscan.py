"""Reads Neuroscan's .cnt (https://paulbourke.net/dataformats/eeg/).

The file does not say whether a sample has 16 or 32 bits. MNE works that out from the header's count
of samples, which many programs leave wrong. The samples themselves then show it.
"""

import logging
import struct
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from rtbci.errors import InputError
from rtbci.files.binary.mne_raw import Raw, open_raw
from rtbci.files.limits import check_channels

_HEADER_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNEL_COUNT_AT, _EVENT_TABLE_AT = 370, 886
BYTES_LOOKED_AT = 2**22


def open_neuroscan(path: Path) -> Raw:
    with suppress(RuntimeError):
        return open_raw(mne.io.read_raw_cnt, path)
    bits = _bits_per_sample(path)
    raw = open_raw(mne.io.read_raw_cnt, path, data_format=f"int{bits}", recompute_n_samples=True)
    logging.getLogger("rtbci").warning(
        f"{path}: the header's count of samples is wrong. They look like {bits}-bit numbers, "
        f"which makes {raw.n_times / raw.info['sfreq']:.1f} s. Check that length."
    )
    return raw


def _bits_per_sample(path: Path) -> int:
    """Read 32 bits at a time. In 32-bit EEG the upper halves hardly move, and in 16-bit they do."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES or not header.startswith(b"Version"):
            raise InputError(f"{path}: this is not a .cnt file of Neuroscan or ANT. Copy it again.")
        check_channels(path, channels := struct.unpack_from("<H", header, _CHANNEL_COUNT_AT)[0])
        start = file.seek(_HEADER_BYTES + channels * _CHANNEL_BYTES)
        (end,) = struct.unpack_from("<I", header, _EVENT_TABLE_AT)
        content = file.read(min(max(0, end - start), BYTES_LOOKED_AT))
    values = np.frombuffer(content, "<i4", len(content) // (4 * channels) * channels)
    values = values.reshape(-1, channels)
    steps = np.diff(values >> 16, axis=0)[values[1:] != values[:-1]]
    still = np.mean(np.abs(steps) <= 1) if len(steps) else np.nan
    if still > 0.95:
        return 32
    if still < 0.7:
        return 16
    raise InputError(
        f"{path}: neither the header nor the samples show whether these have 16 or 32 bits. "
        "Export it as EDF, or read it with MNE's `read_raw_cnt` and save it as FIF."
    )
