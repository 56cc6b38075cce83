"""A left-hand trial, mirrored across the midline, is a fair example of a right-hand one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.decoding.classifier import Labels

_SIDES = {"left": "right", "right": "left"}
_SIDE = re.compile("(?<![a-z])(left|right)")


@dataclass(frozen=True)
class Mirror:
    """Doubles a training set: each trial again, with its channels and its class mirrored."""

    rows: Labels  # of a covariance matrix, in mirrored order
    classes: Labels  # what each class becomes

    def augment(self, trials: Floats, labels: Labels) -> tuple[Floats, Labels]:
        mirrored = trials[..., self.rows[:, None], self.rows]
        return np.concatenate([trials, mirrored]), np.concatenate([labels, self.classes[labels]])


def side_of(name: str) -> str:
    """Return `left`, `right` or nothing, for a class such as `Left_hand`."""
    side = _SIDE.search(name.casefold())
    return side[0] if side else ""


def opposite_classes(classes: Sequence[str]) -> list[int]:
    """Return each class's counterpart. One without a side, such as `feet`, is its own."""
    names = [name.casefold() for name in classes]
    swapped = [_SIDE.sub(lambda side: _SIDES[side[0]], name) for name in names]
    if set(swapped) != set(names) or swapped == names:
        raise ValueError("mirroring needs classes in pairs, named with left and right.")
    return [names.index(name) for name in swapped]


def opposite_channels(channels: Sequence[str]) -> list[int]:
    """Return each channel's counterpart: odd numbers are on the left, and z on the midline."""
    keys, opposites = [channel_key(name) for name in channels], []
    for name, key in zip(channels, keys, strict=True):
        if site := re.fullmatch(r"([a-z]+)([0-9]{1,2})(h?)", key):
            number = int(site[2])
            key = f"{site[1]}{number + 1 if number % 2 else number - 1}{site[3]}"
        if key not in keys or not (site or key.endswith("z")):
            raise ValueError(f"mirroring needs channels in pairs, and {name} has no counterpart.")
        opposites.append(keys.index(key))
    return opposites


def make_mirror(channels: Sequence[str], classes: Sequence[str], copies: int) -> Mirror:
    """`copies` is how many times the channels stand in a covariance matrix."""
    rows = np.add.outer(len(channels) * np.arange(copies), opposite_channels(channels))
    return Mirror(rows.ravel(), np.array(opposite_classes(classes)))
