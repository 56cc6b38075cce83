"""Works out each channel's scale, and whether it is an electrode, from its label, unit and type.

Amplifiers send triggers, accelerometers and counters among the EEG, and often do not mark them.
These must stay out of the average reference. The file readers and the live sources share this code,
so that a channel is judged alike in both.
"""

import re
from collections.abc import Sequence

from rtbci.messages import EegInfo
from rtbci.units import microvolts_per

# What senders write when they do not know the unit, or send their converter's own numbers.
_NO_UNIT = {
    "", "?", "-", "n/a", "na", "none", "unknown", "unspecified",
    "au", "a.u.", "arbitrary", "raw", "adc", "count", "counts", "lsb", "normalized",
}  # fmt: skip

# Short words must stand alone, so that no electrode's name can hold one by chance.
_NO_ELECTRODE = re.compile(
    r"eog|ecg|ekg|emg|trig|marker|status|accel|gyro|counter|battery|timestamp|impedance"
    r"|(?<![a-z])(?:sti|stim|trg|mrk|event|aux|misc|acc|mag|batt?|count|time|index|sample"
    r"|packet|package|validation|resp|respiration|gsr|eda|ppg|pulse|temp|temperature|ergo?"
    r"|dig|digital|analog)[sxyz]?(?![a-z])"
)
_OTHER_TYPES = {"meg", "grad", "ref_meg", "bio", "chpi", "syst", "ias", "exci", "audio", "gaze"}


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
    channels = list(zip(labels, units, types, strict=True))
    return EegInfo(
        name=name,
        labels=tuple(label.strip() for label in labels),
        rate=float(rate),
        dtype=dtype,
        scales=tuple(microvolts_per(unit) or 1.0 for unit in units),
        has_unit=any(map(microvolts_per, units)),
        is_eeg=tuple(_is_eeg(*channel) for channel in channels),
    )


def _is_eeg(label: str, unit: str, kind: str) -> bool:
    may_be_voltage = microvolts_per(unit) is not None or unit.strip().casefold() in _NO_UNIT
    kind = kind.strip().casefold()
    # A type that we do not know, such as `Electrode` or `ExG`, rules nothing out.
    other_type = kind in _OTHER_TYPES or _NO_ELECTRODE.search(kind)
    return may_be_voltage and not other_type and not _NO_ELECTRODE.search(label.casefold())
