"""A rig's triggers: the scanner's, which come in, and the trigger box's, which go out."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from rtbci.cleaning.volume_markers import is_called
from rtbci.config.settings import Name, SettingError, Settings
from rtbci.scenes import is_the_key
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


class TriggerSettings(Settings):
    """The scanner's volume trigger, which starts each run. Give `marker` or `key`."""

    input: Name | None = None
    """The EEG input that carries the marker."""
    marker: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    key: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    """What the scanner's interface types, such as 5 or t."""
    dummies: int = Field(default=0, ge=0, le=100)
    """Triggers to skip before the run's first volume."""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.marker is None) == (self.key is None):
            raise SettingError((), "give one of `marker` and `key`, like {marker: R128}.")
        if self.key and self.key.casefold() in ("space", "return", "enter", "escape"):
            raise SettingError(("key",), "that key starts or stops runs. Have another one sent.")
        return self

    def __str__(self) -> str:
        return f"the scanner's key {self.key}" if self.key else f"the marker {self.marker}"

    def is_met_by(self, name: str, is_key: bool) -> bool:
        if is_key:
            return self.key is not None and is_the_key(name, self.key)
        return self.marker is not None and is_called(name, self.marker)
