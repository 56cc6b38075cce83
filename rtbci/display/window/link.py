"""The session's end of the participant's window, which is a process of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import Struct

from rtbci.display.remote import RemoteDisplay
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.process.program import Program
from rtbci.scenes import Order, Report


class WindowSetup(Struct, frozen=True):
    settings: dict[str, Any]
    images: dict[str, str]  # files, by the names that scenes use
    feedback_kinds: list[str]
    videos: dict[str, str] = {}


WINDOW: Program[WindowSetup, Order, Report] = Program(
    module="rtbci.display.window.process",
    name="The participant's window",
    way_out="Check the screen and its graphics driver, or use --display terminal.",
    setup=WindowSetup,
    to_child=Order,
    to_parent=Report,
    seconds_to_open=120,  # PsychoPy's first start on a computer is slow
    has_pulse=True,
    error_class=InputError,
)


class Window(RemoteDisplay):
    def __init__(
        self,
        settings: DisplaySettings,
        images: Mapping[str, Path] | None = None,
        feedback_kinds: Sequence[str] = (),
        videos: Mapping[str, Path] | None = None,
    ) -> None:
        files = {name: str(path) for name, path in (images or {}).items()}
        clips = {name: str(path) for name, path in (videos or {}).items()}
        setup = WindowSetup(settings.model_dump(mode="json"), files, list(feedback_kinds), clips)
        super().__init__(WINDOW, setup)
