"""The session's end of the participant's window, which is a process of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import Struct

from rtbci.display.settings import DisplaySettings
from rtbci.process.child import Child, Program

WINDOW = Program(
    "rtbci.display.window.process",
    "The participant's window",
    "Check the screen and its graphics driver, or use --display terminal.",
)


class WindowSetup(Struct, frozen=True):
    settings: dict[str, Any]
    images: dict[str, str]  # files, by the names that scenes use
    feedback_kinds: list[str]


class Window(Child):
    def __init__(
        self,
        settings: DisplaySettings,
        images: Mapping[str, Path] | None = None,
        feedback_kinds: Sequence[str] = (),
    ) -> None:
        files = {name: str(path) for name, path in (images or {}).items()}
        setup = WindowSetup(settings.model_dump(mode="json"), files, list(feedback_kinds))
        super().__init__(WINDOW, setup)
