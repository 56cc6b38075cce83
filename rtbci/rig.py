"""The rig file: what the room has, whatever the experiment."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from rtbci.config.settings import FormatVersion, Name, Settings, load_settings
from rtbci.config.shipped import find_file
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError, listing
from rtbci.protocol.load import Protocol
from rtbci.sources import SOURCE_KINDS
from rtbci.sources.base import EegSourceSettings, SourceSettings
from rtbci.units import Seconds


def _is_short(pulse: float) -> float:
    if pulse > 0.1:
        raise ValueError(f"{pulse:g} s is too long for a pulse. Use up to 100 ms.")
    return pulse


class TriggerBoxSettings(Settings):
    """A serial device that turns a byte into a pulse on the amplifier's trigger input."""

    port: str = Field(min_length=1)
    """Such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(default=115200, ge=50, le=12_000_000)
    codes: dict[Name, Annotated[int, Field(ge=1, le=255)]] = Field(min_length=1)
    """By phase name. Other phases send nothing."""
    pulse: Annotated[Seconds, AfterValidator(_is_short)] = 0.01
    """How long until a zero follows the code. With 0 ms none does."""


class Rig(Settings):
    """A room's amplifier, scanner and screen."""

    format: FormatVersion
    name: Name
    description: str = ""
    inputs: dict[Name, Annotated[SourceSettings, SOURCE_KINDS]]
    """By the names that protocols use. Those that a protocol does not use are left alone."""
    display: DisplaySettings = DisplaySettings()
    trigger_box: TriggerBoxSettings | None = None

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
