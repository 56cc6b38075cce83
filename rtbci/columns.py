"""Says what a column of a stream or file holds, from its label, stated type and unit.

Amplifiers send triggers, counters and contact quality among the electrodes, and often give them
all the type EEG. The file readers and the live sources all ask here, so they judge a column alike.
`docs/preflight.md` lists the makers' names that the patterns come from.
"""

import re
from functools import lru_cache
from typing import Literal

from rtbci.units import microvolts_per

Role = Literal["electrode", "trigger", "counter", "quality", "time", "other"]

# What senders write when they do not know the unit, or send their converter's own numbers.
_NO_UNIT = {
    "", "?", "-", "n/a", "na", "none", "unknown", "unspecified",
    "au", "a.u.", "arbitrary", "raw", "adc", "count", "counts", "lsb", "normalized",
}  # fmt: skip

# These three must be the whole name, written without spaces and signs, since a column that is
# taken for one of them is acted on: `MarkerIndex` holds no codes, and `COUNTER_MEMS` counts
# another sensor's samples.
_WHOLE_NAMES: dict[Role, re.Pattern[str]] = {
    "trigger": re.compile(
        r"(?:hardware|hw|digital|ttl|device|ste)?"
        r"(?:trig(?:gers?)?|trg|sti|stim|stimulus|status|markers?|mrk|events?|ttl)"
        r"(?:hardware|channel|stream|line|in|input|codes?|id|value(?:int)?)?\d*"
    ),
    "counter": re.compile(
        r"counter|cnt|count|n?seq|(?:adc)?sequence"
        r"|(?:sample|packet|package|frame|seq|sequence)(?:counter|count|index|number|num|no|id)"
    ),
    "time": re.compile(r"(?:lsl|unix|original|device)?time(?:stamps?)?(?:s|ms|sec|formatted)?"),
}


def _any_of(anywhere: str, alone: str) -> re.Pattern[str]:
    """Short words must stand alone, so that no electrode's name can hold one by chance."""
    return re.compile(rf"{anywhere}|(?<![a-z])(?:{alone})[sxyz]?(?![a-z])")


_QUALITY = _any_of(
    "impedance|quality|interpolat|rawcq|saturation|headbandon|horseshoe|leadoff",
    "cq|eq|hsi|imp|valid|validation|rssi|loff",
)
_OTHER = _any_of(
    r"eog|ecg|ekg|emg|trig|marker|status|accel|gyro|counter|battery|timestamp|magnetom"
    r"|highbitflex|fwbuffer|fwclock|^[xyz][ _]dir$|^a[xyz]$|^not used|^pow\.|^pm\.|^mot\."
    r"|^(?:delta|theta|alpha|beta|gamma)_(?:tp9|af7|af8|tp10)$",
    r"sti|stim|trg|mrk|event|aux|misc|acc|mag|batt?|count|time|index|sample|packet|package"
    r"|resp|respiration|gsr|eda|ppg|pulse|plet|pleth|spo2|heart|temp|temperature|ergo?"
    r"|dig|digital|din|analog|ana|bip|other|optics|sync|dt|mellow|concentration"
    r"|idx|elapsed|offset|label|class|trial|epoch|reserved|unused|saw|sawtooth|ramp"
    r"|roll|pitch|yaw|photodiode|diode|light|button|lpt",
)
_BODY_SIGNAL = re.compile(r"eog|emg|ecg|ekg|aux|bip|resp|gsr|eda|ppg", re.IGNORECASE)
_OTHER_TYPES = {"meg", "grad", "ref_meg", "bio", "chpi", "syst", "ias", "exci", "audio", "gaze"}


@lru_cache(maxsize=4096)
def role_of(label: str, stated_type: str = "", unit: str = "") -> Role:
    """Return what a column holds. The type and the unit may be empty.

    A label outweighs the type `EEG`, which many programs give to every column. A type that is
    not known here, such as `Electrode` or `ExG`, rules nothing out.

    >>> [role_of(name, "EEG") for name in ("Counter", "Interpolate", "AF3", "HardwareMarker")]
    ['counter', 'quality', 'electrode', 'trigger']
    """
    by_label = _role_of_name(label)
    by_type: Role | None = "other" if stated_type.strip().casefold() in _OTHER_TYPES else None
    by_type = by_type or _role_of_name(stated_type)
    if by_label is not None and by_label != "other":
        return by_label
    if role := by_type or by_label:
        return role
    may_be_voltage = microvolts_per(unit) is not None or unit.strip().casefold() in _NO_UNIT
    return "electrode" if may_be_voltage else "other"


def is_body_signal(label: str) -> bool:
    """Whether a column is an electrode, or another input of the amplifier such as EOG or AUX."""
    role = role_of(label)
    return role == "electrode" or (role == "other" and _BODY_SIGNAL.search(label) is not None)


def counter_period(label: str, labels: tuple[str, ...], rate: float) -> int | None:
    """Return after how many steps the counter `label` starts again, if its maker says so.

    `labels` are all columns beside it, which tell the maker. None means that it is not known:
    g.tec's, ANT's and Brain Products' counters do not start again within a session.
    """
    if _plain(label) == "counter" and any(_plain(x).startswith("interpolate") for x in labels):
        return round(rate)  # Emotiv's starts again each second
    if _plain(label) == "sampleindex" and any(_plain(x).startswith("exgchannel") for x in labels):
        electrodes = sum(_plain(each).startswith("exgchannel") for each in labels)
        return 256 if electrodes >= 8 else None  # one byte, which a Daisy steps by 2
    return None


def _plain(name: str) -> str:
    """EmotivPRO puts `EEG.` before every column of that stream, and EDF puts `EEG `."""
    return re.sub(r"^eeg[\W_]+|[\W_]", "", name.strip().casefold())


def _role_of_name(name: str) -> Role | None:
    plain, lower = _plain(name), name.strip().casefold()
    for role, pattern in _WHOLE_NAMES.items():
        if pattern.fullmatch(plain):
            return role
    if _QUALITY.search(lower):
        return "quality"
    return "other" if _OTHER.search(lower) else None
