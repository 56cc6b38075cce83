"""Describes a stream or file from each channel's label, unit and type, for readers and sources."""

from collections.abc import Sequence

from rtbci.columns import role_of
from rtbci.messages import EegInfo
from rtbci.units import microvolts_per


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
