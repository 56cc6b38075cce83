"""The rig file: what the room has, whatever the experiment."""

from pathlib import Path
from typing import Annotated

from rtbci.config.settings import FormatVersion, Name, Settings, load_settings
from rtbci.config.shipped import find_file
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError, listing
from rtbci.protocol.load import Protocol
from rtbci.sources import SOURCE_KINDS
from rtbci.sources.base import EegSourceSettings, SourceSettings


class Rig(Settings):
    """A room's amplifier, scanner and screen."""

    format: FormatVersion
    name: Name
    description: str = ""
    inputs: dict[Name, Annotated[SourceSettings, SOURCE_KINDS]]
    """By the names that protocols use. Those that a protocol does not use are left alone."""
    display: DisplaySettings = DisplaySettings()

    def source_of(self, protocol: Protocol, name: str) -> SourceSettings:
        """Return where one of the protocol's inputs comes from."""
        kind, source = protocol.inputs[name].kind, self.inputs.get(name)
        if source is None:
            raise InputError(
                f"rig '{self.name}' has no input '{name}', which protocol '{protocol.name}' needs. "
                f"It has {listing(self.inputs)}. Add '{name}' under `inputs`."
            )
        if kind not in source.supplies:
            raise InputError(
                f"rig '{self.name}', input '{name}': source {source.source} cannot supply {kind}, "
                f"which protocol '{protocol.name}' needs. Choose another source."
            )
        return source

    def eeg_source_of(self, protocol: Protocol) -> EegSourceSettings:
        source = self.source_of(protocol, protocol.eeg_input)
        assert isinstance(source, EegSourceSettings)
        return source


def load_rig(path_or_name: str | Path) -> Rig:
    """Read and check a rig file, or the shipped rig of that name."""
    return load_settings(Rig, find_file(path_or_name, "hardware"))
