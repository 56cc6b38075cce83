"""The window's key events as strokes. Only the window's own process imports this."""

import math
from ctypes import byref
from dataclasses import replace
from typing import Any

from pyglet.event import EVENT_HANDLED
from pyglet.window import key

from rtbci.display.view.answering import BACKSPACE, Keystroke
from rtbci.lsl import now

# X11 can repeat a held key as a release and a press, closer together than a finger could.
QUICKEST_PRESS = 0.03


def allow_dead_keys(window: Any) -> None:
    """Make ´ and e give é on X11, where pyglet composes nothing while the pointer is inside."""
    look_up = getattr(window, "_event_text_symbol", None)
    if look_up is None:
        return
    from pyglet.libs.x11 import xlib

    def look_up_in_outer_window(event: Any) -> Any:
        event.xany.window = window._window  # the input method does not listen to the inner one
        text, symbol = look_up(event)
        # A composed letter comes as a new event, which pyglet would let later keys overtake.
        if text is None and xlib.XPending(window._x_display):
            head = xlib.XEvent()
            xlib.XPeekEvent(window._x_display, byref(head))
            if head.type == xlib.KeyPress and head.xkey.keycode == 0:
                xlib.XNextEvent(window._x_display, byref(head))
                text, _ = look_up(head)
        return text, symbol

    window._event_text_symbol = look_up_in_outer_window


class WindowKeys:
    """Collects pyglet's key events as keystrokes, until `Screen` takes them.

    PsychoPy's own keyboard gives no capitals, accents or repeats, which free-text answers need.
    """

    def __init__(self) -> None:
        self._strokes: list[Keystroke] = []
        self._last_text = ""
        self._last_key, self._released = 0, math.inf

    def take(self) -> list[Keystroke]:
        strokes, self._strokes = self._strokes, []
        return strokes

    def on_key_press(self, symbol: int, _modifiers: int) -> bool:
        name = key.symbol_string(symbol).lower().lstrip("_")
        name = "" if name.startswith("user_key") else name
        held = symbol == self._last_key and now() - self._released < QUICKEST_PRESS
        self._last_key, self._released = symbol, math.inf
        self._strokes.append(Keystroke("return" if name == "enter" else name, held=held))
        return bool(EVENT_HANDLED)

    def on_key_release(self, symbol: int, _modifiers: int) -> None:
        if symbol == self._last_key:
            self._released = now()

    def on_text(self, text: str) -> bool:
        # Text follows its key press at once. A held key may repeat only the text.
        if self._strokes and not self._strokes[-1].text:
            pressed = self._strokes.pop()
            self._strokes.append(replace(pressed, name=pressed.name or text.lower(), text=text))
        else:
            self._strokes.append(Keystroke(text=text, held=text == self._last_text))
        self._last_text = text
        return bool(EVENT_HANDLED)

    def on_text_motion(self, motion: int) -> None:
        if motion == key.MOTION_BACKSPACE:
            self.on_text(BACKSPACE)

    on_text_motion_select = on_text_motion  # with Shift down

    def on_close(self) -> bool:
        self._strokes.append(Keystroke("escape"))
        return bool(EVENT_HANDLED)
