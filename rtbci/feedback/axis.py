"""How a signal's value becomes a level, which is 0 at the start and 1 at the target."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import PlainSerializer, PlainValidator, TypeAdapter, WithJsonSchema, model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.config.yaml_tree import Place
from rtbci.units import Ratio, from_text

_RATIO: TypeAdapter[float] = TypeAdapter(Ratio)
_RATIO_BY_PHASE: TypeAdapter[dict[str, float]] = TypeAdapter(dict[str, Ratio])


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


class PhaseTargets(dict[str, float]):
    """A target for each phase that has one. `rtbci.feedback.targets` picks the present one."""


def _read_target(given: object) -> float | PhaseTargets:
    if not isinstance(given, dict):
        return _RATIO.validate_python(given)
    if not given:
        raise ValueError("this lists no phase. Write it like {left: -0.5, right: 0.5}.")
    return PhaseTargets(_RATIO_BY_PHASE.validate_python(given))


_NUMBER = {"type": ["string", "number"]}
Target = Annotated[
    float | PhaseTargets,
    PlainValidator(_read_target),
    PlainSerializer(lambda target: dict(target) if isinstance(target, dict) else target),
    WithJsonSchema({"anyOf": [_NUMBER, {"type": "object", "additionalProperties": _NUMBER}]}),
]


def value_of(given: float | str, values: Mapping[str, float]) -> float:
    return values[given] if isinstance(given, str) else given


def check_travel(start: float | str, target: float | PhaseTargets) -> None:
    places: dict[Place, float] = (
        {(phase,): each for phase, each in target.items()}
        if isinstance(target, dict)
        else {(): target}
    )
    for place, each in places.items():
        if start == each:
            message = f"a target of {each:g} is where the feedback starts. Use another value."
            raise SettingError(("target", *place), message)
    if isinstance(start, str) and min(places.values()) < 0 < max(places.values()):
        raise SettingError(
            ("start",),
            "a column as `start` must lie below every target, and these lie on both sides of 0. "
            "Give a number.",
        )


class Axis(Settings):
    """One direction of movement. Its level is (value − start) / (target − start).

    Examples
    --------
    >>> from rtbci.extend import Axis
    >>> Axis(signal="mu", start=12, target=2).level({"mu": 7})
    0.5
    """

    signal: str
    """A column of signals.tsv, such as `eeg_lat` or `skill.class_dis_corrected`."""
    target: Target
    """The signal's value at the target, or one for each phase: `{left: -0.5, right: 0.5}`."""
    start: NumberOrColumn = 0.0
    """Its value at the start, or a column that has it, such as a chance level."""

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
        if isinstance(self.target, dict):
            raise TypeError("this axis has a target for each phase: use CuedFeedback.during")
        start = value_of(self.start, values)
        # A moving start that passed the target would turn the axis round, and reward a decline.
        if isinstance(self.start, str) and not start < self.target:
            return math.nan
        return (value - start) / (self.target - start)


def value_at(axis: Axis, level: float, values: Mapping[str, float]) -> float:
    """Undo `Axis.level`, for an axis as it is during one phase."""
    assert not isinstance(axis.target, dict)
    start = value_of(axis.start, values)
    return start + level * (axis.target - start)
