"""A feedback: a disc that grows to fill a ring."""

import math
from collections.abc import Mapping

from rtbci.extend import (
    AMBER,
    EXTENT,
    NEUTRAL,
    PANEL,
    TEAL,
    Axis,
    Box,
    Disc,
    FeedbackDescription,
    FeedbackSettings,
    Shape,
)

CENTRE = (0.0, 0.0)
SMALLEST, LARGEST = 0.05, 0.3  # radii, in screen heights


class Circle(FeedbackSettings):
    """A disc that fills its ring when `size` reaches its target."""

    size: Axis

    def __rtbci_describe__(self) -> FeedbackDescription:
        return FeedbackDescription("a disc that grew on the screen")

    def axes(self) -> dict[str, Axis]:
        return {"size": self.size}

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        panel = Box(CENTRE, (2 * EXTENT, 2 * EXTENT), corner=0.045, fill=PANEL)
        if math.isnan(levels["size"]):
            return [panel, Disc(CENTRE, LARGEST, outline=NEUTRAL)]
        radius = SMALLEST + (LARGEST - SMALLEST) * min(max(levels["size"], 0.0), 1.0)
        return [panel, Disc(CENTRE, radius, fill=AMBER), Disc(CENTRE, LARGEST, outline=TEAL)]
