"""A video that plays, or brightens, as a signal nears its target."""

import math
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription, FeedbackVideo
from rtbci.feedback.shapes import AMBER, EXTENT, GUIDE, NEUTRAL, PANEL, Box, Polygon, Shape, dashes

DIMMEST = 0.15  # the picture stays recognisable, so that it is not taken for a fault
PLAY_SIGN = ((-0.07, 0.15), (-0.07, -0.05), (0.1, 0.05))
REACH, BAR_Y, BAR_HEIGHT = 0.25, -0.17, 0.03


class Video(Axis, FeedbackSettings):
    """A video without sound, in a loop. It follows the level, which is cut at 0 and 1."""

    file: str = Field(min_length=1, max_length=1000)
    """Its path from the protocol's folder."""
    effect: Literal["plays", "brightens"] = "plays"
    """From standing still at `start` to its own speed at `target`, or from dim to bright."""

    def axes(self) -> dict[str, Axis]:
        return {"level": self}

    def playback(self, levels: Mapping[str, float]) -> tuple[float, float] | None:
        """Return the speed and the brightness, or None while the signal has no value."""
        if not math.isfinite(levels["level"]):
            return None
        level = min(max(levels["level"], 0.0), 1.0)
        return (level, 1.0) if self.effect == "plays" else (1.0, DIMMEST + (1 - DIMMEST) * level)

    def __rtbci_describe__(self) -> FeedbackDescription:
        what = "speed" if self.effect == "plays" else "brightness"
        video = FeedbackVideo("file", self.file, self.playback)
        return FeedbackDescription(f"the {what} of a video", video=video)

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        # The window covers this with the video, unless it is neutral. Other displays show it.
        panel = Box((0, 0), (2 * EXTENT, 2 * EXTENT), corner=0.02, fill=PANEL)
        if not math.isfinite(levels["level"]):
            line = dashes((-REACH, BAR_Y), (REACH, BAR_Y), count=14, colour=NEUTRAL)
            return [panel, Polygon(PLAY_SIGN, outline=NEUTRAL), *line]
        width = max(2 * REACH * min(levels["level"], 1.0), BAR_HEIGHT / 3)
        return [
            panel,
            Polygon(PLAY_SIGN, fill=AMBER),
            Box((0, BAR_Y), (2 * REACH, BAR_HEIGHT), outline=GUIDE),
            Box((width / 2 - REACH, BAR_Y), (width, BAR_HEIGHT), fill=AMBER),
        ]
