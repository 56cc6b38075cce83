"""Draws a video's frames with OpenGL itself. Only the window's own process imports this.

A PsychoPy stimulus makes a new texture for each picture, which takes too long for every frame.
"""

import io
from ctypes import byref
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from pyglet import gl

from rtbci.arrays import Floats
from rtbci.display.view.layout import Video
from rtbci.protocol.video import read_video

_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))  # of a picture, whose rows run downwards


class VideoTexture:
    """One video. All its frames are in memory, so no onset waits for the disk or a decoder."""

    def __init__(self, path: Path) -> None:
        self._frames = read_video(path)
        self._size = Image.open(io.BytesIO(self._frames[0])).size
        self._loaded: int | None = None
        self._texture = gl.GLuint()
        gl.glGenTextures(1, byref(self._texture))
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        for setting in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_LINEAR)
        for setting in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_CLAMP_TO_EDGE)
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D, 0, gl.GL_RGB8, *self._size, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, None
        )
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)

    def draw(self, window: Any, video: Video, scale: Floats) -> None:
        """Draw into the back buffer. `scale` has the pixels to a screen height, for x and for y."""
        count = len(self._frames)
        gl.glPushMatrix()
        window.setScale("pix")
        gl.glScalef(*scale, 1)
        gl.glUseProgram(0)
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, gl.GL_MODULATE)
        self._load(video.frame % count if video.loops else min(video.frame, count - 1))
        gl.glColor4f(video.brightness, video.brightness, video.brightness, 1)
        width, height = video.side * np.array(self._size) / max(self._size)
        gl.glBegin(gl.GL_QUADS)
        for u, v in _CORNERS:
            gl.glTexCoord2f(u, v)
            gl.glVertex2f(video.centre[0] + (u - 0.5) * width, video.centre[1] - (v - 0.5) * height)
        gl.glEnd()
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glPopMatrix()

    def _load(self, index: int) -> None:
        if index != self._loaded:
            pixels = Image.open(io.BytesIO(self._frames[index])).convert("RGBA").tobytes()
            gl.glTexSubImage2D(
                gl.GL_TEXTURE_2D, 0, 0, 0, *self._size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels
            )
            self._loaded = index
