"""PsychoPy's window and keyboard. Only the window's own process imports this."""

import gc
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import pyglet
from psychopy import visual

from rtbci.display.settings import DisplaySettings
from rtbci.display.view.answering import Keystroke
from rtbci.display.view.layout import CROSS, Image, Video
from rtbci.display.window.focus import WindowFocus
from rtbci.display.window.keys import WindowKeys, allow_dead_keys
from rtbci.display.window.pacing import FramePacer, refresh_period
from rtbci.display.window.painter import Painter
from rtbci.display.window.typeset import find_fonts
from rtbci.errors import InputError, listing
from rtbci.feedback.shapes import BACKGROUND, Disc, Label, Polygon, Shape
from rtbci.lsl import now

SHARE_OF_SCREEN = 0.8  # unless it is full screen
FLIPS_TO_MEASURE = 30
SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swrast", "GDI Generic")


class Screen:
    """The open window. The drawing loop in `window.process` owns it, on that process's main thread.

    The first drawing of anything is slow, which would delay a cue. So on opening it draws each kind
    of shape and every image and video once, unseen, and then measures the screen's refresh.
    """

    def __init__(
        self, settings: DisplaySettings, images: Mapping[str, str], videos: Mapping[str, str]
    ) -> None:
        fonts = find_fonts(settings.font)
        monitor = _find_monitor(settings.screen)
        share = 1 if settings.fullscreen else SHARE_OF_SCREEN
        self._window = visual.Window(
            size=[2 * round(side * share / 2) for side in (monitor.width, monitor.height)],
            screen=settings.screen,
            fullscr=settings.fullscreen,
            allowGUI=not settings.fullscreen,
            color=BACKGROUND,
            colorSpace="hex",
            units="pix",
            winType="pyglet",
            title="rtbci",
            checkTiming=False,  # its splash text may fetch a font from the internet
            autoLog=False,
        )
        self._window.mouseVisible = not settings.fullscreen
        self._keys = WindowKeys()
        self._window.winHandle.push_handlers(self._keys)
        self.focus = WindowFocus(self._window.winHandle)
        allow_dead_keys(self._window.winHandle)
        self.painter = Painter(self._window, fonts, images, settings.mirror, videos)
        self.painter.draw([*CROSS, Disc((0, 0), 0.1, fill=BACKGROUND), Label((0, 0), "rtbci")])
        self.painter.draw([Polygon(((0, 0), (0.1, 0), (0, 0.1)), fill=BACKGROUND)])
        self.painter.draw(Image((0, 0), 0.1, name) for name in images)
        self.painter.draw(Video((0, 0), 0.1, name) for name in videos)
        self._window.clearBuffer()
        gc.freeze()  # a full collection of all that PsychoPy has loaded would cost several frames
        self.pacer = self._measure_refresh()
        self.take_keys()

    def show(self, shapes: Iterable[Shape | Image]) -> float:
        """Put the shapes on the screen, and return the time of the flip."""
        stamps: list[float] = []
        self.painter.draw(shapes)
        self._window.callOnFlip(lambda: stamps.append(now()))
        self._window.flip()
        return stamps[0]

    def take_keys(self) -> list[Keystroke]:
        """Return the keys pressed since the last call. Closing the window counts as `escape`."""
        self._window.winHandle.dispatch_events()
        return self._keys.take()

    def close(self) -> None:
        self._window.close()

    def _measure_refresh(self) -> FramePacer:
        renderer = pyglet.gl.gl_info.get_renderer()
        if any(name in renderer for name in SOFTWARE_RENDERERS):  # steady, but only by being slow
            return FramePacer(None, self.show([]))
        flips = [self.show([]) for _ in range(FLIPS_TO_MEASURE)]
        return FramePacer(refresh_period(flips), flips[-1])


def _find_monitor(number: int) -> Any:
    """Return the screen of this number, or refuse: PsychoPy would silently take the first one."""
    monitors = pyglet.canvas.get_display().get_screens()
    if number < len(monitors):
        return monitors[number]
    if sys.platform == "linux":
        try:
            return pyglet.canvas.Display(x_screen=number).get_screens()[0]
        except pyglet.canvas.xlib.NoSuchDisplayException:
            pass
    found = listing(f"{n} ({m.width}×{m.height})" for n, m in enumerate(monitors))
    raise InputError(
        f"The rig's display.screen is {number}, but there is no such screen. "
        f"Connect it, or choose from: {found}."
    )
