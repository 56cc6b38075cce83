"""Limits on a recording's channels, rate and markers.

A damaged header can claim any number. The readers check such numbers as soon as they have them, so
that the user gets a message before the memory runs out.
"""

from pathlib import Path

from rtbci.channels import MOST_CHANNELS
from rtbci.errors import InputError

GIGABYTE = 10**9
MOST_MARKERS = 1_000_000
LOWEST_RATE, HIGHEST_RATE = 0.01, 200_000


def check_channels(path: Path, count: int) -> None:
    if not 1 <= count <= MOST_CHANNELS:
        raise InputError(
            f"{path}: it has {count:,} channels, and the limit is 1 to {MOST_CHANNELS:,}. "
            "Export the channels that you need, or copy the file again if it is damaged."
        )


def check_rate(path: Path, rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(
            f"{path}: its rate is {rate:g} Hz, and the limit is {LOWEST_RATE:g} to "
            f"{HIGHEST_RATE:,} Hz. Resample it, or copy the file again if it is damaged."
        )


def check_markers(path: Path, count: int) -> None:
    if count > MOST_MARKERS:
        raise InputError(
            f"{path}: it has more markers than the limit of {MOST_MARKERS:,}. "
            "Export it without the channel or column that holds them."
        )
