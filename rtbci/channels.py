"""Finds channels by name, although programs spell one electrode in many ways.

Compare names by their `channel_key`, and never directly.
"""

import re
import unicodedata
from collections.abc import Sequence

from rtbci.errors import InputError, listing

MOST_CHANNELS = 2048  # of a stream or a file
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[ _:.-]+(?=\S)|[ _]*-[ _]*(?:\w*ref|le|avg)$")


def channel_key(name: str) -> str:
    """Return what the spellings of a channel share: `EEG T3-REF`, `EEG:T7` and `T7..` give `t7`."""
    key = _DECORATION.sub("", unicodedata.normalize("NFKC", name).strip().casefold()).strip(". ")
    return _OLD_NAMES.get(key, key)


def find_channels(wanted: Sequence[str], labels: Sequence[str], where: str) -> list[int]:
    """Return the column of each wanted channel among the `labels` of the stream or file `where`."""
    columns: dict[str, list[int]] = {}
    for column, label in enumerate(labels):
        columns.setdefault(channel_key(label), []).append(column)
    if not any(labels):
        raise InputError(
            f"{where} does not name its {len(labels)} channels. "
            "List the names, in order, under `labels` in a rig file, or for a file with --labels."
        )
    if missing := [name for name in wanted if channel_key(name) not in columns]:
        raise InputError(
            f"{where} has no channel {listing(missing)}. It has {listing(labels)}. "
            "Change the protocol's channels, or correct the names with `labels` in a rig file."
        )
    if len(set(map(channel_key, wanted))) < len(wanted):
        raise InputError(
            f"the channels {listing(wanted)} name one electrode twice, perhaps in two spellings. "
            "Remove one."
        )
    for name in wanted:
        if len(found := columns[channel_key(name)]) > 1:
            raise InputError(
                f"{where} has {name} more than once, in columns {listing(c + 1 for c in found)}. "
                "Give each its own name with `labels` in a rig file."
            )
    return [columns[channel_key(name)][0] for name in wanted]
