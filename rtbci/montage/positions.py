"""The standard names of the 10-5 system's electrodes, and where they lie on the fsaverage head.

Montages use them, and so does every analysis and report that draws a map of the scalp.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import mne

from rtbci.arrays import Floats
from rtbci.channels import channel_key

MONTAGE = "fsaverage_1005"


@cache
def _standard_names() -> dict[str, str]:
    names = mne.channels.make_standard_montage(MONTAGE).ch_names
    return {name.casefold(): name for name in names}


def standard_name(label: str) -> str | None:
    """Return `FC3` for `Fc3.` and `T7` for `EEG T3-REF`, or None where no position is known."""
    return _standard_names().get(channel_key(label))


def info_with_positions(labels: Sequence[str], rate: float = 1.0) -> Any:
    """Return an `mne.Info` for these channels, all of which must have a `standard_name`."""
    info = mne.create_info([standard_name(label) for label in labels], rate, "eeg")
    return info.set_montage(MONTAGE, verbose="error")


@cache
def standard_sites() -> Mapping[str, Floats]:
    """Return every site of the 10-5 system, in MNI mm."""
    sites = mne.channels.make_standard_montage(MONTAGE).get_positions()["ch_pos"]
    return {name: 1000 * position for name, position in sites.items()}
