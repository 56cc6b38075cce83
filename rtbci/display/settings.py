"""The `display` section of a rig."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from rtbci.config.settings import Settings
from rtbci.units import Duration, Offset, Ratio


def _within(low: float, high: float, scale: float, unit: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value * scale <= high:
            raise ValueError(
                f"{value * scale:g} {unit} is out of range. Use {low} to {high} {unit}."
            )
        return value

    return AfterValidator(check)


class SoundSettings(Settings):
    """The participant's loudspeakers or headphones."""

    device: str | None = None
    """Words of the output's name, or its number. The system's default, if left out."""
    # A phase is sent half a second ahead, which the offset and the buffer must fit into.
    offset: Annotated[Offset, _within(-250, 250, 1000, "ms")] = 0.0
    """How much later sound arrives than the driver says. Sounds start that much sooner."""
    buffer: Annotated[Duration, _within(10, 150, 1000, "ms")] = 0.06
    """More is safer from dropouts. It delays a tone and a reward's chime, but no cue."""
    volume: Annotated[Ratio, _within(1, 100, 100, "%")] = 1.0
    """A share of full amplitude, such as `50 %`."""


def _button(name: str) -> str:
    if not re.fullmatch(r"(num_)?[0-9]|[a-z]|left|right|up|down|space", name.lower()):
        raise ValueError(
            f"'{name[:40]}' is no button. Use a digit, num_0 to num_9, a letter, left, right, up, "
            "down or space."
        )
    return name.lower()


Button = Annotated[str, AfterValidator(_button)]


class Buttons(Settings):
    """The keys that a button box sends, for answering questions without Enter."""

    previous: Button | None = None
    """If left out, `next` goes round."""
    next: Button
    """Moves to the next answer."""
    confirm: Button
    """Gives the marked answer."""

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if len({self.previous, self.next, self.confirm}) < 3:
            raise ValueError(
                "one key has two jobs. Give `previous`, `next` and `confirm` a key each."
            )
        return self


class DisplaySettings(Settings):
    """The participant's screen and sound."""

    screen: int = Field(default=0, ge=0, le=15)
    """Which screen, counted from 0."""
    fullscreen: bool = False
    mirror: bool = False
    """Swap left and right in the whole window, for a head-coil mirror."""
    font: str | None = None
    """A font file, by name or path, for scripts that the built-in fonts lack, such as Chinese."""
    sound: SoundSettings = SoundSettings()
    buttons: Buttons | None = None
