"""Opening the display that the operator asked for."""

import importlib.util
import os
import sys
from contextlib import ExitStack
from typing import Literal

from rtbci.display.base import Display
from rtbci.display.settings import DisplaySettings
from rtbci.display.sound.link import WithSound, open_speaker
from rtbci.errors import InputError, require_extra
from rtbci.protocol.load import Protocol
from rtbci.scenes import VIDEO

DisplayKind = Literal["window", "terminal", "none"]


def default_display() -> Literal["window", "terminal"]:
    """Return the best display that this computer can show."""
    return "window" if _has_screen() and importlib.util.find_spec("psychopy") else "terminal"


def open_display(
    kind: DisplayKind,
    settings: DisplaySettings,
    protocol: Protocol | None = None,
    controls: bool = True,
) -> Display:
    """Return a display that is ready for its first frame, with the protocol's stimuli loaded.

    `controls` offers the operator's command line, in the terminal view.
    """
    if kind == "none":
        from rtbci.display.headless import Headless

        return Headless()
    with ExitStack() as on_failure:
        speaker = open_speaker(settings.sound, protocol) if protocol else None
        if speaker:
            on_failure.callback(speaker.close)
        screen = _open_screen(kind, settings, protocol, controls)
        on_failure.pop_all()
    return WithSound(screen, speaker) if speaker else screen


def _open_screen(
    kind: DisplayKind, settings: DisplaySettings, protocol: Protocol | None, controls: bool
) -> Display:
    if kind == "terminal":
        from rtbci.display.terminal.display import Terminal

        return Terminal(settings.buttons, controls)
    _require_psychopy()
    if not _has_screen():
        raise InputError(
            "The participant's window needs a screen, and there is none (DISPLAY is not set). "
            "Run this on a desktop, or use --display terminal."
        )
    from rtbci.display.window.link import Window

    if protocol is None:
        return Window(settings)
    kinds = [feedback.kind for feedback in protocol.feedback.values()]
    return Window(settings, protocol.files("image"), kinds, protocol.files(VIDEO))


def _require_psychopy() -> None:
    """Stop with the reason why there is no window: this Python's version, or a missing extra."""
    # The marker on psychopy-lib in pyproject.toml has the same versions.
    newest, supported = ((3, 11), "3.11") if sys.platform == "win32" else ((3, 12), "3.11 or 3.12")
    major, minor = sys.version_info[:2]
    if (major, minor) > newest and importlib.util.find_spec("psychopy") is None:
        raise InputError(
            f"The participant's window needs PsychoPy, which on this system installs only with "
            f"Python {supported}, and this is Python {major}.{minor}. "
            f"Use --display terminal, or install rtbci with Python {supported}."
        )
    require_extra("psychopy", "window", "The participant's window", instead="--display terminal")


def _has_screen() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))
