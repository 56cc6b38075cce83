"""A checked protocol, from a file or by the name of a shipped one."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from rtbci.config.settings import load_settings
from rtbci.config.shipped import find_file
from rtbci.protocol.checks import check_protocol
from rtbci.protocol.model import ProtocolFields


class Protocol(ProtocolFields):
    """An experiment: its inputs, signals, feedback, trials and runs."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        check_protocol(self)
        return self


def load_protocol(path_or_name: str | Path) -> Protocol:
    """Read and check a protocol file, or the shipped protocol of that name."""
    return load_settings(Protocol, find_file(path_or_name, "protocols"))
