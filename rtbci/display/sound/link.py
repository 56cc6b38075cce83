"""The session's end of the sound, which is a process of its own."""

from typing import Any

from msgspec import Struct

from rtbci.display.base import Display
from rtbci.display.remote import RemoteDisplay
from rtbci.display.settings import SoundSettings
from rtbci.display.sound.soundtrack import is_audible
from rtbci.errors import InputError, require_extra
from rtbci.process.program import Program
from rtbci.protocol.load import Protocol
from rtbci.scenes import Onset, Order, Report


class SpeakerSetup(Struct, frozen=True):
    settings: dict[str, Any]
    sounds: dict[str, str]  # files, by the names that scenes use
    feedback_kinds: list[str]


SPEAKER: Program[SpeakerSetup, Order, Report] = Program(
    module="rtbci.display.sound.process",
    name="The sound",
    way_out="Check the sound device and the rig's display.sound, or use --display none.",
    setup=SpeakerSetup,
    to_child=Order,
    to_parent=Report,
    has_pulse=True,
    error_class=InputError,
)


def open_speaker(settings: SoundSettings, protocol: Protocol) -> RemoteDisplay | None:
    """Return a speaker that has been seen to play, or None if the protocol makes no sound."""
    sounds = {name: str(path) for name, path in protocol.files("sound").items()}
    if not sounds and not any(map(is_audible, protocol.feedback.values())):
        return None
    require_extra("sounddevice", "sound", f"The sound of protocol '{protocol.name}'")
    kinds = [feedback.kind for feedback in protocol.feedback.values()]
    return RemoteDisplay(SPEAKER, SpeakerSetup(settings.model_dump(mode="json"), sounds, kinds))


class WithSound:
    """A screen and a speaker as one display. Each gets every order, and presents its part."""

    def __init__(self, screen: Display, speaker: Display) -> None:
        self.screen, self.speaker = screen, speaker

    def send(self, order: Order) -> None:
        self.screen.send(order)
        self.speaker.send(order)

    def poll(self) -> list[Report]:
        # A screen knows only when a sound was due.
        seen = [
            report
            for report in self.screen.poll()
            if not (isinstance(report, Onset) and report.marker.startswith("sound/"))
        ]
        return seen + self.speaker.poll()

    def close(self) -> None:
        try:
            self.speaker.close()
        finally:
            self.screen.close()
