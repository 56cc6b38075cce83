"""An input such as EMG that comes as columns of the EEG's own stream or file."""

from pydantic import Field

from rtbci.sources.base import SourceSettings, Voltage
from rtbci.units import microvolts_per


class ColumnsSettings(SourceSettings):
    """Columns of the EEG's stream, which then are no part of the EEG."""

    channels: dict[str, str] = Field(default_factory=dict)
    """The amplifier's name for each of the protocol's channels, where the two differ."""
    unit: Voltage | None = None
    """Of these columns, if it is not the one that the stream or the EEG's `unit` gives."""

    @property
    def scale(self) -> float | None:
        return microvolts_per(self.unit) if self.unit else None
