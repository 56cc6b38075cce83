"""Regions of the brain as users write them: a name, a sphere or the file of a mask."""

import re
from pathlib import Path
from typing import NamedTuple

from rtbci.errors import suggest

LARGEST_RADIUS_MM = 100


class Sphere(NamedTuple):
    """In MNI millimetres."""

    x: float
    y: float
    z: float
    radius: float


# Spheres, not anatomy. A side is the hemisphere's: `left_m1` moves the right hand.
# The hand's centre is a coordinate in common use for the hand area of M1, mirrored for the right.
# The others are round figures for the paracentral lobule, the SMA and the strip's lateral end.
_HANDS = Sphere(-38, -24, 58, 15), Sphere(38, -24, 58, 15)
_FEET = Sphere(0, -28, 66, 15)
_BETWEEN = Sphere(-20, -26, 64, 15), Sphere(20, -26, 64, 15)
_FACE = Sphere(-52, -12, 38, 15), Sphere(52, -12, 38, 15)
NAMED_REGIONS = {
    "left_m1": _HANDS[:1],
    "right_m1": _HANDS[1:],
    "feet": (_FEET,),
    "sma": (Sphere(0, -6, 58, 15),),
    "sensorimotor": (*_HANDS, _FEET, *_BETWEEN, *_FACE),
}
UNCLEAR_SIDES = ("left_hand", "right_hand")


def parse_region(text: str) -> tuple[Sphere, ...] | Path:
    """Read `left_m1`, `sphere -38 -24 58 15` (x, y, z, radius) or `mask.nii.gz`."""
    text = text.strip()
    if text.casefold().endswith((".nii", ".nii.gz")):
        return Path(text)
    if (name := re.sub(r"[ -]+", "_", text.casefold())) in NAMED_REGIONS:
        return NAMED_REGIONS[name]
    if name in UNCLEAR_SIDES:
        raise ValueError(
            f"'{text[:80]}' could be a hand or a hemisphere, and each hand is moved from the "
            "other side. Write left_m1 for the left hemisphere's hand area, which moves the right "
            "hand, or right_m1 for the right hemisphere's, which moves the left hand."
        )
    words = re.sub(r"sphere|mm|[,;:=()]", " ", text.casefold().replace("−", "-")).split()
    if len(words) == 4 and all(re.fullmatch(r"[+-]?\d{1,3}(\.\d*)?", word) for word in words):
        sphere = Sphere(*map(float, words))
        if not 0 < sphere.radius <= LARGEST_RADIUS_MM:
            raise ValueError(
                f"'{text[:80]}' has a radius of {sphere.radius:g} mm. "
                f"Use more than 0 and up to {LARGEST_RADIUS_MM}."
            )
        return (sphere,)
    raise ValueError(
        f"there is no region '{text[:80]}'. {suggest(name, NAMED_REGIONS)} Or give a .nii mask, "
        "or a centre and radius in MNI millimetres, like 'sphere -38 -24 58 15'."
    )
