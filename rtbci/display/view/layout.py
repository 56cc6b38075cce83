"""Where the parts of a view go on the screen.

Lengths are in screen heights, from the centre, with y up. The window and the console's preview draw
`picture`, and the terminal draws `figure` and `caption`.
"""

import unicodedata
from dataclasses import dataclass
from pathlib import PureWindowsPath

from rtbci.display.view.form import draw_form
from rtbci.display.view.notice import draw_notice
from rtbci.display.view.sequencer import View
from rtbci.feedback.shapes import EXTENT, INK, PANEL, Box, Label, Line, Point, Shape
from rtbci.scenes import VIDEO

ARM = 0.035
CROSS = (
    Line(((-ARM, 0), (ARM, 0)), colour=INK, stroke=0.005),
    Line(((0, -ARM), (0, ARM)), colour=INK, stroke=0.005),
)
TEXT_WIDTH = 1.2  # fits a 5:4 screen, and keeps lines short enough to read
BAND = 0.5 - EXTENT  # above the feedback
IMAGE_SIDE = 0.5
VIDEO_SIDE = 2 * EXTENT
CUE_SIDE = 0.22  # of an image that shares the screen
LOWEST_CUE = 0.125
GAP = 0.016
# It begins at (-0.45, 0.35) and runs off the top left, to fill that corner of any screen.
PATCH = Box((-2.45, 2.35), (4, 4), fill="#ffffff")


@dataclass(frozen=True)
class Image:
    """One of the protocol's images, fitted into a square."""

    centre: Point
    side: float
    name: str


@dataclass(frozen=True)
class Video(Image):
    """One frame of a video. Past its end it begins again if it `loops`, and else stands still."""

    frame: int = 0
    brightness: float = 1.0
    loops: bool = False


def picture(view: View, plays_video: bool = False) -> list[Shape | Image]:
    """Return everything that the participant sees, back to front.

    Unless the display `plays_video`, a feedback's figure stands in for its video.
    """
    if view.notice:
        return [*draw_notice(view.notice, TEXT_WIDTH, view.words)]
    if view.form:
        return [*draw_form(view.form, TEXT_WIDTH)]
    shapes: list[Shape | Image] = [*figure(view), *([PATCH] if view.patch else [])]
    if plays_video and (video := view.feedback_video):
        shapes[len(view.feedback) : len(view.feedback)] = [
            Box((0, 0), (VIDEO_SIDE, VIDEO_SIDE), corner=0.02, fill=PANEL),
            Video((0, 0), VIDEO_SIDE - 0.02, video.name, video.frame, video.brightness, loops=True),
        ]
    images = _images(view)
    if view.text and view.text_alone:
        shapes.append(Label((0, 0), view.text, height=0.06, room=(TEXT_WIDTH, 0.8)))
    elif view.text:
        # Images that reach into the text's band keep the middle, and the text goes beside them.
        taken = [i.centre[0] + i.side / 2 for i in images if i.centre[1] + i.side / 2 > EXTENT]
        left = max(taken) + GAP if taken else -TEXT_WIDTH / 2
        centre = ((left + TEXT_WIDTH / 2) / 2, EXTENT + BAND / 2)
        room = (TEXT_WIDTH / 2 - left, BAND - 0.02)
        shapes.append(Label(centre, view.text, height=0.05, room=room))
    return shapes + images


def _images(view: View) -> list[Image]:
    """Put images and videos in a row: in the centre if that is free, or above what is there."""
    count = len(view.images) + len(view.videos)
    if not count:
        return []
    if view.taken_to is None:
        largest = IMAGE_SIDE if view.images else VIDEO_SIDE
        side, y = min(largest, TEXT_WIDTH / count - GAP), 0.0
    else:
        # The same place above a cross as above a bar, so that a cue looks alike in every run.
        floor = min(max(view.taken_to + GAP, LOWEST_CUE), EXTENT + GAP / 2)
        side = min(CUE_SIDE, 0.5 - GAP / 2 - floor, 2 * EXTENT / count - GAP / 2)
        y = floor + side / 2
    places = (((index - (count - 1) / 2) * (side + GAP / 2), y) for index in range(count))
    images = [Image(next(places), side, name) for name in view.images]
    return [*images, *(Video(next(places), side, each.name, each.frame) for each in view.videos)]


def figure(view: View) -> list[Shape]:
    """Return the part of a view that is not its text."""
    return [*view.feedback, *(CROSS if view.cross else ())]


def caption(view: View) -> str:
    """Return a view's text, and the names of its files, for a display of text."""
    videos = tuple(each.name for each in view.videos)
    named = [("image", view.images), (VIDEO, videos), ("sound", view.sounds)]
    tags = [f"[{kind} {PureWindowsPath(name).name}]" for kind, names in named for name in names]
    return " ".join(filter(None, [view.text, *tags]))


def printable(text: str) -> str:
    """Replace control characters, which a terminal would obey and a font cannot draw."""
    return "".join(" " if c != "\n" and unicodedata.category(c) == "Cc" else c for c in text)
