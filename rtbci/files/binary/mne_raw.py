"""Turns an `mne.io.Raw` into a `Recording`, for the formats that MNE reads.

Each such reader calls `open_raw`, works out its channels' true units, and calls `from_raw`.
"""

import bisect
import logging
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.columns import role_of
from rtbci.errors import InputError
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.files.series import LazyArray, blocks, read_columns
from rtbci.files.triggers import column_markers
from rtbci.marker_names import UNCLEANED
from rtbci.messages import Marker, Samples
from rtbci.units import microvolts_per

Raw = Any  # mne.io.BaseRaw

_CUT_SHORT = re.compile("does not match the file size|Invalid tag with only")


def open_raw(reader: Callable[..., Raw], path: Path, **options: object) -> Raw:
    """Call one of MNE's readers. Of its many warnings, pass on only that the file is cut short."""
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        raw = reader(path, verbose="warning", **options)
    check_channels(path, len(raw.ch_names))
    is_cut = any(_CUT_SHORT.search(str(warning.message)) for warning in caught)
    if is_cut and (whole := _count_readable(raw)):
        raw.crop(tmax=(whole - 1) / raw.info["sfreq"], verbose="error")
        logging.getLogger("rtbci").warning(
            f"{path}: the file is incomplete. "
            f"Using the {raw.n_times / raw.info['sfreq']:.1f} s that are whole."
        )
    return raw


def _count_readable(raw: Raw) -> int:
    """Return how many samples come before the cut. MNE counts a half-written part too."""

    def is_lost(sample: int) -> bool:
        try:
            raw.get_data(start=sample, stop=sample + 1, verbose="error")
        except (ValueError, RuntimeError, AssertionError):
            return True
        return False

    return bisect.bisect_left(range(raw.n_times), True, key=is_lost)


def from_raw(path: Path, raw: Raw, units: Sequence[str], types: Sequence[str]) -> Recording:
    """Wrap `raw`, whose numbers come out of MNE in `units`, so that voltages are microvolts."""
    rate, samples = float(raw.info["sfreq"]), int(raw.n_times)
    if samples == 0:
        raise InputError(f"{path}: the file holds no samples. Copy or export it again.")
    factors = np.array([microvolts_per(unit) or 1.0 for unit in units])
    converted_units = ["uV" if microvolts_per(unit) else unit for unit in units]

    uncleaned = _uncleaned(raw)

    def read(start: int, stop: int) -> Samples:
        try:
            data = raw.get_data(start=start, stop=stop, verbose="error")
        except Exception as error:
            raise InputError(
                f"{path}: cannot read the samples from {start / rate:.1f} s on, "
                "as the file is damaged or gone. Copy or export it again."
            ) from error
        for first, last in uncleaned:
            data[np.equal(converted_units, "uV"), max(0, first - start) : max(0, last - start)] = (
                np.nan
            )
        return Samples(np.arange(start, stop) / rate, np.multiply(data.T, factors, order="C"))

    read(samples - 1, samples)  # so that a damaged end shows now, and not an hour in
    markers = _annotations(raw) + _triggers(raw)
    return Recording(
        path=path,
        info=describe_eeg(path.name, raw.ch_names, converted_units, types, rate, "float64"),
        samples=samples,
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=read,
    )


def _annotations(raw: Raw) -> list[Marker]:
    times = raw.annotations.onset - raw.first_time
    return [
        Marker(float(time), str(name))
        for time, name in zip(times, raw.annotations.description, strict=True)
        if not name.endswith(UNCLEANED)
    ]


def _uncleaned(raw: Raw) -> list[tuple[int, int]]:
    """Return where `rtbci clean` left the scanner's artefacts in. That EEG has no value."""
    rate = raw.info["sfreq"]
    return [
        (
            first := round((each["onset"] - raw.first_time) * rate),
            first + round(each["duration"] * rate),
        )
        for each in raw.annotations
        if each["description"].endswith(UNCLEANED)
    ]


def _triggers(raw: Raw) -> list[Marker]:
    """Return the codes on the trigger channels, named by their numbers."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [name for name, kind in types.items() if kind == "stim"]
    # Where one channel sums up the single lines, those would only repeat it.
    names = [name for name in ("STI101", "STI 014") if name in names][:1] or names
    names += [name for name, kind in types.items() if kind != "stim" and role_of(name) == "trigger"]
    if not names:
        return []
    rate, samples, picks = raw.info["sfreq"], int(raw.n_times), list(map(raw.ch_names.index, names))
    stamps = LazyArray(samples, lambda start, stop: np.arange(start, stop) / rate)
    data = LazyArray(
        samples, lambda start, stop: raw.get_data(picks, start, stop, verbose="error").T
    )
    return [
        marker
        for name, values in zip(names, read_columns(data, range(len(names))), strict=True)
        for marker in column_markers(name, stamps, _as_codes(values, types[name] == "stim"))
    ]


def _as_codes(stored: LazyArray, is_stim: bool) -> LazyArray:
    is_in_volts = not is_stim and all(np.abs(block).max() < 1 for block in blocks(stored))

    def read(start: int, stop: int) -> Floats:
        values = stored[start:stop]
        if is_in_volts:  # MNE took it for µV, and gives V
            values = np.round(values * 1e6, 3)
        # A file's calibration leaves whole codes a little off.
        return np.where(np.abs(values - values.round()) < 0.05, values.round(), values)

    return LazyArray(len(stored), read)
