"""A checked protocol, from a file or by the name of a shipped one."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from pydantic import PrivateAttr, ValidationInfo, model_validator

from rtbci.config.settings import load_settings
from rtbci.config.shipped import find_file
from rtbci.protocol.checks import check_protocol
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.source_files import check_source_files, source_files
from rtbci.protocol.stimulus_files import check_stimulus_files, stimulus_files


@dataclass(frozen=True)
class _Origin:
    """Where a protocol was read. It is not recorded, and a copy elsewhere is the same protocol."""

    folder: Path = field(default=Path(), compare=False)


class Protocol(ProtocolFields):
    """An experiment: its inputs, signals, feedback, trials and runs."""

    _origin: _Origin = PrivateAttr(default=_Origin())

    @model_validator(mode="after")
    def _parts_fit(self, info: ValidationInfo) -> Self:
        check_protocol(self)
        if info.context:  # a recording's protocol has none, and needs its stimuli no more
            self._origin = _Origin(info.context["folder"].absolute())
            check_stimulus_files(self, self._origin.folder)
            check_source_files(self, self._origin.folder)
        return self

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self._origin.folder

    def masks(self) -> dict[str, Path]:
        """Return the file of each region that is a mask, by its name."""
        return {name: self.folder / name for _, name in source_files(self, "region")}

    def files(self, kind: str) -> dict[str, Path]:
        """Return the file of each `image` or `sound` that a trial can present, by its name."""
        return stimulus_files(self, kind, self._origin.folder)


def load_protocol(path_or_name: str | Path) -> Protocol:
    """Read and check a protocol file, or the shipped protocol of that name."""
    return load_settings(Protocol, find_file(path_or_name, "protocols"))
