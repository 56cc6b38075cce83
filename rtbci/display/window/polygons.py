"""Fills polygons with OpenGL itself. Only the window's own process imports this.

A picture can have hundreds of them, and a PsychoPy stimulus takes too long for each. It also fills
only convex shapes, unless it is made anew.
"""

from collections.abc import Iterable
from typing import Any

from pyglet import gl

from rtbci.arrays import Floats
from rtbci.display.window.triangles import triangles
from rtbci.feedback.shapes import Colour, Polygon

THINNEST = 1.0  # pixels


def draw_polygons(window: Any, polygons: Iterable[Polygon], scale: Floats, density: int) -> None:
    """Draw into the back buffer. `scale` has the pixels to a screen height, for x and for y."""
    gl.glPushMatrix()
    window.setScale("pix")
    gl.glScalef(*(scale / density), 1)
    gl.glUseProgram(0)
    gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glEnable(gl.GL_LINE_SMOOTH)
    gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
    for polygon in polygons:
        points, corners = triangles(polygon.points)
        gl.glVertexPointer(2, gl.GL_FLOAT, 0, points.ctypes.data)
        if polygon.fill:
            _use(polygon.fill, polygon.opacity)
            gl.glDrawElements(
                gl.GL_TRIANGLES, corners.size, gl.GL_UNSIGNED_INT, corners.ctypes.data
            )
        if polygon.outline:
            _use(polygon.outline, polygon.opacity)
            gl.glLineWidth(max(THINNEST, polygon.stroke * scale[1]))
            gl.glDrawArrays(gl.GL_LINE_LOOP, 0, len(points))
    gl.glDisableClientState(gl.GL_VERTEX_ARRAY)
    gl.glPopMatrix()


def _use(colour: Colour, opacity: float) -> None:
    gl.glColor4ub(*bytes.fromhex(colour[1:]), round(255 * opacity))
