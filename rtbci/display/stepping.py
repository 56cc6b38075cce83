"""Steps through a protocol's screens on a display, at the press of a key."""

import time
from collections.abc import Callable, Iterator, Sequence

from rtbci.display.base import Display
from rtbci.display.view.layout import caption
from rtbci.display.view.preview import PreviewScreen
from rtbci.errors import RtbciError
from rtbci.lsl import now
from rtbci.printing import telling_without_waiting
from rtbci.scenes import Failed, Key, Notice, TakeFocus

KEYS = "Space or → shows the next screen, ← the one before, and Escape ends the preview."
POLL_SECONDS = 0.02
SOUND_LEAD_SECONDS = 0.25  # a sound that is ordered too late loses its beginning
_STEPS = {"space": 1, "return": 1, "right": 1, "down": 1, "left": -1, "up": -1}


def step_through(screens: Sequence[PreviewScreen], display: Display) -> None:
    """Show each screen until a key asks for another. It ends after the last, or at Escape."""
    display.send(TakeFocus())
    with telling_without_waiting() as say:
        _step(screens, display, say)


def _step(screens: Sequence[PreviewScreen], display: Display, say: Callable[[str], object]) -> None:
    say(KEYS)
    index, shown = 0, None
    while index < len(screens):
        if index != shown:
            screen = screens[index]
            if shown is not None and screens[shown].view.sounds:
                display.send(Notice(""))  # it ends a sound, which a new scene would not
            for order in screen.orders_at(now() + SOUND_LEAD_SECONDS * bool(screen.view.sounds)):
                display.send(order)
            say(_heading(screens, index))
            shown = index
        time.sleep(POLL_SECONDS)
        for report in display.poll():
            if isinstance(report, Failed):
                raise RtbciError(f"the display failed: {report.reason}")
            if isinstance(report, Key):
                if report.name == "escape":
                    return
                index = max(index + _STEPS.get(report.name, 0), 0)


def listed(screens: Sequence[PreviewScreen]) -> Iterator[str]:
    """Yield a line for each screen, and below it what the participant reads, sees and hears."""
    for index, screen in enumerate(screens):
        yield _heading(screens, index)
        lines = (line for part in _contents(screen) for line in part.splitlines())
        yield from (f"      {line}" for line in lines if line.strip())


def _heading(screens: Sequence[PreviewScreen], index: int) -> str:
    screen = screens[index]
    run = f"{screen.run}: " if screen.run else ""
    return f"{index + 1}/{len(screens)}  {run}{screen.caption}"


def _contents(screen: PreviewScreen) -> list[str]:
    view = screen.view
    if view.notice:
        return [view.notice.title, view.notice.text, view.notice.hint]
    if view.form:
        question = view.form.shown
        options = " / ".join(map(str, question.options))
        return [question.ask, options, " … ".join(question.labels), view.form.hint]
    parts = [caption(view), "[cross]" * view.cross, "[feedback]" * bool(view.feedback)]
    return [" ".join(filter(None, parts)) or "[blank]"]
