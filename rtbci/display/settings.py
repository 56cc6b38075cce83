"""The `display` section of a rig."""

from pydantic import Field

from rtbci.config.settings import Settings


class DisplaySettings(Settings):
    """The participant's screen."""

    screen: int = Field(default=0, ge=0, le=15)
    """Which screen, counted from 0."""
    fullscreen: bool = False
    font: str | None = None
    """A font file, by name or path, for scripts that the built-in fonts lack, such as Chinese."""
