"""A hand that opens or closes, seen as its owner sees it."""

import functools
import math
import re
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import WithJsonSchema, field_validator

from rtbci.errors import listing
from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.hand_drawing.skin import draw_empty_hand, draw_hand
from rtbci.feedback.shapes import EXTENT, PANEL, Box, Colour, Shape

SKINS = {
    "pale": "#f3d2bd",
    "light": "#e8b998",
    "medium": "#cf9a70",
    "brown": "#a06c48",
    "dark": "#70492f",
}
POSES = 100  # few enough to work out each only once, and enough for a smooth movement
BACKDROP = Box((0, 0), (2 * EXTENT, 2 * EXTENT), corner=0.045, fill=PANEL)
# An editor is to accept a parameter, such as $hand, too.
Side = Annotated[
    Literal["left", "right"],
    WithJsonSchema({"anyOf": [{"enum": ["left", "right"]}, {"type": "string", "pattern": r"^\$"}]}),
]


class Hand(Axis, FeedbackSettings):
    """A hand that is a fist at `start` and open at `target`."""

    side: Side
    """Which of the participant's hands it is."""
    movement: Literal["open", "close"] = "open"
    """What it does on the way to the target."""
    skin: str = "light"
    """pale, light, medium, brown or dark, or a colour such as "#c68a5e"."""

    @field_validator("skin")
    @classmethod
    def _is_a_tone(cls, skin: str) -> str:
        if skin not in SKINS and not re.fullmatch("#[0-9a-fA-F]{6}", skin):
            raise ValueError(
                f"there is no skin tone '{skin[:40]}'. Choose from {listing(SKINS)}, or give a "
                'colour in quotes, such as "#c68a5e".'
            )
        return skin

    def axes(self) -> dict[str, Axis]:
        return {"level": self}

    def __rtbci_describe__(self) -> FeedbackDescription:
        moved = "opened" if self.movement == "open" else "closed"
        return FeedbackDescription(f"a picture of a hand that {moved}")

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        step = None
        if math.isfinite(level := levels["level"]):
            step = round(POSES * max(0.0, min(1.0, level)))
            step = step if self.movement == "open" else POSES - step
        return [BACKDROP, *_picture(step, self.side == "left", SKINS.get(self.skin, self.skin))]


@functools.lru_cache(POSES + 2)
def _picture(step: int | None, is_left: bool, skin: Colour) -> list[Shape]:
    return draw_empty_hand(is_left) if step is None else draw_hand(step / POSES, is_left, skin)
