"""A device's program that reads its messages from an LSL stream of markers."""

import socket
import time
from typing import Self

import pylsl
from pydantic import model_validator

from rtbci.config.settings import Name, SettingError
from rtbci.outputs.base import Link, OutputSettings

_SECONDS_TO_DELIVER = 0.1


class LslLink(Link):
    def __init__(self, name: str) -> None:
        # By the same source id, a reader finds the stream again when its process is replaced.
        source_id = f"rtbci-output-{socket.gethostname()}-{name}"
        info = pylsl.StreamInfo(name, "Commands", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet = pylsl.StreamOutlet(info)

    def send(self, message: bytes) -> None:
        self._outlet.push_sample([message.decode()])

    def close(self) -> None:
        time.sleep(_SECONDS_TO_DELIVER)  # an outlet drops what it has not sent yet
        del self._outlet


class LslSettings(OutputSettings):
    """An LSL stream of type `Commands`, with one text for each message."""

    name: Name
    """The stream's name."""

    def connect(self) -> Link:
        return LslLink(self.name)

    @model_validator(mode="after")
    def _has_only_text(self) -> Self:
        for key in self.kinds:
            if getattr(self, key).is_hex:
                raise SettingError((key,), "an LSL stream carries text. Leave out `hex`.")
        return self
