"""What a phase shows."""

from typing import Any, Self

from pydantic import Field, model_validator

from rtbci.config.settings import Names, Settings
from rtbci.units import Duration, Seconds

_STIMULUS_KINDS = ("cross", "feedback", "text", "image", "sound")
_BARE_STIMULI = ("cross", "feedback")


class Show(Settings):
    """One stimulus. `cross` is short for `{cross: true}`, and `feedback` likewise."""

    cross: bool = False
    feedback: bool = False
    """The run's feedback, if it has one."""
    text: str | None = Field(default=None, max_length=2000)
    image: str | None = Field(default=None, max_length=1000)
    """A shipped image's name, such as arrow_left, or a file's path from the protocol's folder."""
    sound: str | None = Field(default=None, max_length=1000)
    """A shipped sound's name, such as beep, or a file's path from the protocol's folder."""
    at: Seconds = 0.0
    """From the start of the phase."""
    duration: Duration | None = Field(default=None, alias="for")
    """If left out, a sound plays to its end, and anything else stays until the phase ends."""
    when: dict[str, Names] = Field(default_factory=dict)
    """Only in trials with these varied values."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return {given: True} if isinstance(given, str) else given

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        full = handler.resolve_ref_schema(handler(schema))
        return {"anyOf": [{"enum": list(_BARE_STIMULI)}, dict(full)]}

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in _STIMULUS_KINDS) != 1:
            raise ValueError(
                f"each entry shows one thing. Give one of {', '.join(_STIMULUS_KINDS)}."
            )
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in _STIMULUS_KINDS if getattr(self, kind))

    @property
    def content(self) -> str:
        return "" if self.kind in _BARE_STIMULI else str(getattr(self, self.kind))
