"""Takes and watches the keyboard's focus. Only the window's own process uses this."""

import math
from typing import Any

from rtbci.scenes import Focus, Report
from rtbci.windows import allow_taking_focus, window_in_front

# The system takes a moment to hand over the focus, and a volume key borrows it for one.
SETTLING_SECONDS = 0.25


class WindowFocus:
    """Listens to a pyglet window, and reports each change and the result of each `take`."""

    def __init__(self, window: Any) -> None:
        self._window = window
        self._is_active: bool = getattr(window, "_active", True)  # X11's, from before we listened
        self._reported: bool | None = True
        self._lost_at = math.inf
        window.push_handlers(self)

    def on_activate(self) -> None:
        self._is_active = True

    def on_deactivate(self) -> None:
        self._is_active = False

    def take(self) -> None:
        # Even if it seems to be ours: X11 says nothing to a window that never had it.
        allow_taking_focus()
        self._window.activate()
        self._reported, self._lost_at = None, math.inf

    def check(self, time: float) -> list[Report]:
        is_held = self._is_held()
        self._lost_at = math.inf if is_held else min(self._lost_at, time)
        is_settled = is_held or time >= self._lost_at + SETTLING_SECONDS
        if is_held == self._reported or not is_settled:
            return []
        self._reported = is_held
        return [Focus(is_held)]

    def _is_held(self) -> bool:
        # Windows calls a window active even if it has refused to put it in front.
        in_front = window_in_front()
        return self._is_active if in_front is None else bool(in_front == self._window._hwnd)
