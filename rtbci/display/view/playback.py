"""Which frame of a video is due. It knows no file, so that every display can follow it."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtbci.feedback.description import FeedbackVideo
from rtbci.scenes import VIDEO_RATE

LONGEST_STEP = 0.25  # seconds; after a stall the video goes on, and does not jump


@dataclass(frozen=True)
class Playing:
    """A video on the screen. `frame` may lie past its end, which only the window knows."""

    name: str
    frame: int
    brightness: float = 1.0


def cue_at(name: str, seconds: float) -> Playing:
    return Playing(name, max(0, int(seconds * VIDEO_RATE)))


class FeedbackPlayback:
    """Adds up how far a feedback's video has played. It waits while it is hidden or neutral."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._last: float | None = None

    def hide(self) -> None:
        self._last = None

    def advance(
        self, video: FeedbackVideo | None, levels: Mapping[str, float], time: float
    ) -> Playing | None:
        if video is None or (playback := video.playback(levels)) is None:
            self.hide()
            return None
        speed, brightness = playback
        if self._last is not None:
            self._seconds += speed * min(max(time - self._last, 0.0), LONGEST_STEP)
        self._last = time
        return Playing(video.file, int(self._seconds * VIDEO_RATE), brightness)
