"""Describes a stream or file from each channel's label, unit and type, for readers and sources."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from rtbci.columns import role_of
from rtbci.messages import EegInfo
from rtbci.units import microvolts_per, voltage_name


def describe_eeg(
    name: str,
    labels: Sequence[str],
    units: Sequence[str],
    types: Sequence[str],
    rate: float,
    dtype: str,
) -> EegInfo:
    """Describe a stream or file from each channel's label, unit and type, which may be empty.

    A channel whose unit is not a known voltage gets the scale 1.
    """
    channels = list(zip(labels, types, units, strict=True))
    return EegInfo(
        name=name,
        labels=tuple(label.strip() for label in labels),
        rate=float(rate),
        dtype=dtype,
        scales=tuple(microvolts_per(unit) or 1.0 for unit in units),
        has_unit=any(map(microvolts_per, units)),
        is_eeg=tuple(role_of(*channel) == "electrode" for channel in channels),
    )


def relabelled(info: EegInfo, labels: tuple[str, ...]) -> EegInfo:
    """Apply the user's labels. One such as `EOG` also takes its channel out of the EEG."""
    pairs = zip(labels, info.is_eeg, strict=True)
    is_eeg = tuple(was_eeg and role_of(label) == "electrode" for label, was_eeg in pairs)
    return replace(info, labels=labels, is_eeg=is_eeg)


def scaled_unit(unit: str, scaling_factor: str, dtype: str) -> str:
    """Return the unit of one number of an LSL channel, with its `scaling_factor` taken in.

    The BrainAmp connector's raw mode sends integers that the factor turns into `unit`. Senders of
    floats have applied it already, and some state it all the same.

    >>> scaled_unit("microvolts", "0.100000", "int16")
    '0.1 microvolts'
    """
    try:
        # C++ writes the number with the decimal sign of the computer's language.
        scale = float(scaling_factor.replace(",", ".")) * (microvolts_per(unit) or math.nan)
    except ValueError:
        return unit
    return voltage_name(scale) if dtype.startswith("int") and 0 < scale < math.inf else unit
