"""Shapes as PsychoPy stimuli. Only the window's own process imports this."""

import functools
from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from PIL import ImageOps
from PIL.Image import fromarray
from PIL.ImageColor import getrgb
from psychopy import visual

from rtbci.display.view.layout import IMAGE_SIDE, TEXT_WIDTH, Image, Video
from rtbci.display.window.polygons import draw_polygons
from rtbci.display.window.typeset import typeset
from rtbci.display.window.video_texture import VideoTexture
from rtbci.feedback.shapes import BACKGROUND, Box, Colour, Disc, Label, Line, Polygon, Shape
from rtbci.protocol.media import read_image

STIMULI_KEPT = 64
POINTS_PER_CORNER = 13

Vertices = NDArray[np.float64]  # (n_points, 2)


class Painter:
    """Draws shapes and images into the window's back buffer, for `Screen`.

    Making a PsychoPy stimulus is slow, so one is cached for each text, and one "pen" for each style
    of fill and outline. A pen draws any shape by being given new vertices.
    """

    def __init__(
        self,
        window: Any,
        fonts: list[str],
        images: Mapping[str, str],
        mirror: bool = False,
        videos: Mapping[str, str] | None = None,
    ) -> None:
        self._window = window
        self._fonts = fonts
        self._mirror = mirror
        self._axes = np.array([-1 if mirror else 1, 1])
        width, height = window.size
        self._scale = float(min(height, width / (TEXT_WIDTH + 0.05)))  # narrow screens too
        # PsychoPy counts a Retina screen's pixels in pairs.
        self._density = 2 if window.useRetina else 1
        self._text = functools.lru_cache(STIMULI_KEPT)(self._make_text)
        self._pen = functools.lru_cache(STIMULI_KEPT)(self._make_pen)
        self._images = {name: self._make_image(Path(file)) for name, file in images.items()}
        self._videos = {name: VideoTexture(Path(file)) for name, file in (videos or {}).items()}

    def prepare(self, shapes: Iterable[Shape | Image]) -> None:
        """Typeset now what will be drawn later."""
        for shape in shapes:
            if isinstance(shape, Label):
                self._text(shape)

    def draw(self, shapes: Iterable[Shape | Image]) -> None:
        for are_polygons, group in groupby(shapes, lambda shape: isinstance(shape, Polygon)):
            if are_polygons:
                polygons = cast(Iterable[Polygon], group)
                draw_polygons(self._window, polygons, self._axes * self._scale, self._density)
            else:
                self._draw_stimuli(cast(Iterable[Disc | Box | Line | Label | Image], group))

    def _draw_stimuli(self, shapes: Iterable[Disc | Box | Line | Label | Image]) -> None:
        for shape in shapes:
            if isinstance(shape, Label):
                self._text(shape).draw()
            elif isinstance(shape, Video):
                scale = self._axes * self._scale / self._density
                self._videos[shape.name].draw(self._window, shape, scale)
            elif isinstance(shape, Image):
                self._place(shape)
            elif isinstance(shape, Line):
                pen = self._pen(None, shape.colour, shape.stroke, False)
                self._trace(pen, np.array(shape.points), shape.opacity)
            else:
                outline, stroke = shape.outline, shape.stroke
                if outline is None and shape.opacity == 1:  # OpenGL smooths lines but not fills
                    outline, stroke = shape.fill, 0
                pen = self._pen(shape.fill, outline, stroke, True)
                self._trace(pen, _contour(shape), shape.opacity)

    def _trace(self, pen: Any, vertices: Vertices, opacity: float) -> None:
        if pen.opacity != opacity:
            pen.opacity = opacity
        pen.vertices = vertices * self._axes * self._scale / self._density
        pen.draw()

    def _place(self, image: Image) -> None:
        stimulus, proportions = self._images[image.name]
        stimulus.pos = self._axes * image.centre * self._scale / self._density
        stimulus.size = proportions * image.side * self._scale / self._density
        stimulus.draw()

    def _make_image(self, path: Path) -> tuple[Any, NDArray[np.float64]]:
        image = read_image(path)
        if self._mirror:
            image = ImageOps.mirror(image)
        proportions = np.array(image.size) / max(image.size)
        largest = round(IMAGE_SIDE * self._scale)
        image.thumbnail((largest, largest))
        # Smoothing mixes in the colour of transparent pixels, which would draw a dark edge.
        pixels = np.array(image)
        pixels[pixels[..., 3] == 0, :3] = getrgb(BACKGROUND)
        return visual.ImageStim(self._window, fromarray(pixels), interpolate=True), proportions

    def _make_pen(
        self, fill: Colour | None, outline: Colour | None, stroke: float, closed: bool
    ) -> Any:
        return visual.BaseShapeStim(
            self._window,
            fillColor=fill,
            lineColor=outline,
            lineWidth=max(1.5, stroke * self._scale),
            closeShape=closed,
            colorSpace="hex",
            size=1,
        )

    def _make_text(self, label: Label) -> Any:
        image = typeset(label, self._fonts, self._scale)
        return visual.ImageStim(
            self._window,
            ImageOps.mirror(image) if self._mirror else image,
            pos=np.round(self._axes * label.centre * self._scale) / self._density,
            size=np.array(image.size) / self._density,
        )


def _contour(shape: Disc | Box) -> Vertices:
    """Return the edge of a rounded box. A disc is one that is all corners."""
    if isinstance(shape, Disc):
        radius, inner = shape.radius, np.zeros(2)
    else:
        radius = min(shape.corner, min(shape.size) / 2)
        inner = np.array(shape.size) / 2 - radius
    angles = np.pi / 2 * (np.arange(4)[:, None] + np.linspace(0, 1, POINTS_PER_CORNER))
    arcs = radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * inner + shape.centre
    contour: Vertices = (corners[:, None] + arcs).reshape(-1, 2)
    return contour
