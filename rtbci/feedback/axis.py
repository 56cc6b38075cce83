"""How a signal's value becomes a level, which is 0 at the start and 1 at the target."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import TypeAdapter, WithJsonSchema, model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.units import Ratio, from_text

_RATIO: TypeAdapter[float] = TypeAdapter(Ratio)


def _read_number_or_column(given: object) -> float | str:
    if isinstance(given, str) and (given[:1].isalpha() or given.startswith("_")):
        return given
    try:
        return _RATIO.validate_python(given)
    except ValueError as error:
        raise ValueError(
            f"cannot read '{str(given)[:40]}'. Write a number like 0.5 or 1 %, or name a signal."
        ) from error


NumberOrColumn = Annotated[
    float | str,
    from_text(_read_number_or_column, str),
    WithJsonSchema({"type": ["string", "number"]}),
]


def value_of(given: float | str, values: Mapping[str, float]) -> float:
    return values[given] if isinstance(given, str) else given


def check_travel(start: float | str, target: float) -> None:
    if start == target:
        message = f"a target of {target:g} is where the feedback starts. Use another value."
        raise SettingError(("target",), message)


class Axis(Settings):
    """One direction of movement. Its level is (value − start) / (target − start).

    Examples
    --------
    >>> from rtbci.extend import Axis
    >>> Axis(signal="mu", start=12, target=2).level({"mu": 7})
    0.5
    """

    signal: str
    """A column of signals.tsv, such as `eeg_lat` or `skill.class_dis`."""
    target: Ratio
    """The signal's value at the target."""
    start: NumberOrColumn = 0.0
    """Its value at the start, or a column that has it, such as `skill.class_dis_chance`."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        check_travel(self.start, self.target)
        return self

    def columns(self) -> dict[str, str]:
        """Return the columns that it reads, by key."""
        given = {"signal": self.signal, "start": self.start}
        return {key: column for key, column in given.items() if isinstance(column, str)}

    def level(self, values: Mapping[str, float]) -> float:
        return self.level_at(values[self.signal], values)

    def level_at(self, value: float, values: Mapping[str, float]) -> float:
        start = value_of(self.start, values)
        # A moving start that passed the target would turn the axis round, and reward a decline.
        if isinstance(self.start, str) and not start < self.target:
            return math.nan
        return (value - start) / (self.target - start)
