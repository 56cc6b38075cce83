"""A protocol's parameters: values that differ between participants, or change as they learn.

A value is kept as text with its unit, such as `-25 %`, exactly as it could stand in the file.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, TypeAdapter, WithJsonSchema, model_validator

from rtbci.config.settings import Names, SettingError, Settings
from rtbci.config.yaml_tree import Place
from rtbci.errors import listing, suggest
from rtbci.formulas.amounts import PLAIN, Amount, Dimension, read_amount, written_like
from rtbci.signals.measurement import MEASUREMENT_KINDS, MeasurementSettings
from rtbci.units import NUMBER, PLAIN_LETTERS, Range, Ratio

MOST_PARAMETERS = 64
LONGEST_VALUE = 1000

Value = str | tuple[str, ...]  # only a look-up gives a list
Text = Annotated[
    str,
    Field(min_length=1, max_length=LONGEST_VALUE),
    WithJsonSchema({"type": ["string", "number"]}),  # an editor reads 0.5 as a number
]

_RANGE = re.compile(rf"({NUMBER})\s*(\S*?)\s*(?:to|-)\s*({NUMBER})\s*(\S*)")


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d]\w{0,63}", name):
        raise ValueError(
            f"'{name[:80]}' cannot be a parameter's name. Use up to 64 letters, digits and _, "
            "starting with a letter."
        )
    return name


ParameterName = Annotated[str, AfterValidator(_check_name)]


class Staircase(Settings):
    """Adapts a parameter after each trial, so that the share `aim` of the trials go well."""

    up: Names
    """The outcomes after which the value moves by `step`."""
    down: Names
    """Those after which it moves back, by `step` × `aim` / (1 − `aim`)."""
    step: Text
    """Make it negative if a lower value is harder."""
    aim: Ratio = 0.75
    """The share of trials that should go well."""

    @model_validator(mode="after")
    def _can_settle(self) -> Self:
        if not 0 < self.aim < 1:
            message = (
                f"{100 * self.aim:g} % is out of range. Give a share of the trials between 0 and "
                "100 %, like 75 %."
            )
            raise SettingError(("aim",), message)
        if both := [outcome for outcome in self.down if outcome in self.up]:
            raise SettingError(("down",), f"'{both[0]}' is under `up` too. Remove one.")
        return self

    def change_after(self, outcome: str) -> float:
        step = amount_of(self.step).value
        if outcome in self.down:
            return -step * self.aim / (1 - self.aim)
        return step if outcome in self.up else 0.0


class Parameter(Settings):
    """A value that `$name` puts wherever a value stands. `name: 3` is short for its default."""

    model_config = Settings.model_config | {"json_schema_extra": {"additionalProperties": True}}

    about: str = Field(default="", max_length=300)
    """What it means, for the operator."""
    default: Text | None = None
    """Its value for a participant who has been given no other."""
    options: Names | None = None
    """The values that it can take. Without a default, one must be given with --set."""
    range: Text | None = None
    """The lowest and the highest value, such as `-80 % to -5 %`."""
    live: bool = False
    """Whether the operator may change it during a session."""
    by: str | None = None
    """Makes it a look-up: beside `by`, give a value for each option of that parameter."""
    table: dict[str, Text | tuple[Text, ...]] = Field(default_factory=dict)
    """A look-up's values, where an option is called like one of these keys."""
    measure: Annotated[MeasurementSettings, MEASUREMENT_KINDS] | None = None
    staircase: Staircase | None = None

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        if isinstance(given, dict) and "by" in given and "table" not in given:
            own = {key: given[key] for key in ("by", "about") if key in given}
            return own | {"table": {k: value for k, value in given.items() if k not in own}}
        return {"default": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.by is not None:
            if others := sorted(self.model_fields_set - {"by", "about", "table"}):
                raise SettingError(
                    (others[0],),
                    "with `by`, another parameter chooses the value, so this has no use. Remove "
                    "it.",
                )
            return self
        if self.table:
            raise SettingError(
                ("table",),
                "a table needs `by`: the parameter whose options choose from it. Add that.",
            )
        if self.default is None and self.options is None:
            raise ValueError(
                "a parameter needs a `default`, `options`, or `by` to let another parameter "
                "choose its value. Add one."
            )
        for key in ("range", "live", "measure", "staircase"):
            if getattr(self, key) and (self.options or self.dimension is None):
                message = (
                    "this works only if the parameter is a number. Give one as `default`, and no "
                    "`options`."
                )
                raise SettingError((key,), message)
        for key in ("live", "staircase"):
            if getattr(self, key) and self.range is None:
                raise SettingError((key,), "this needs a `range`. Add one, such as 0.1 to 3.")
        self._check_units()
        return self

    def _check_units(self) -> None:
        checks: dict[Place, Callable[[], object]] = {
            ("range",): lambda: self.limits,
            ("default",): lambda: self.default and self.checked(self.default),
            ("staircase", "step"): lambda: self.staircase and self._step(self.staircase.step),
        }
        for place, check in checks.items():
            try:
                check()
            except ValueError as error:
                raise SettingError(place, str(error)) from error
        measured = self.measure.dimension if self.measure else None
        if measured is not None and measured != self.dimension:
            message = (
                f"what is measured is {measured.words}, and the default is not. Write it in that "
                "unit."
            )
            raise SettingError(("default",), message)

    def _step(self, text: str) -> float:
        if (step := self._number(text)) == 0:
            raise ValueError("a step of 0 would never move it. Give its size.")
        return step

    @property
    def dimension(self) -> Dimension | None:
        """That of its default, or None if it is no number."""
        amount = read_amount(self.default or "")
        return None if amount is None else amount.dimension or PLAIN

    @property
    def limits(self) -> Range | None:
        if self.range is None:
            return None
        if not (match := _RANGE.fullmatch(self.range.translate(PLAIN_LETTERS).strip())):
            raise ValueError(f"cannot read '{self.range[:40]}'. Write it like 0.1 to 3.")
        low = self._number(f"{match[1]} {match[2] or match[4]}")
        high = self._number(f"{match[3]} {match[4]}")
        if low >= high:
            raise ValueError(f"'{self.range}' runs backwards. Put the smaller number first.")
        return Range(low, high)

    @property
    def is_changing(self) -> bool:
        """Whether a session can change it."""
        return bool(self.live or self.staircase or self.measure)

    def _number(self, text: str) -> float:
        amount = read_amount(text)
        if amount is None or (amount.dimension or PLAIN) != self.dimension:
            hint = " Use a decimal point, not a comma." if re.search(r"\d,\d", text) else ""
            raise ValueError(f"cannot read '{text[:40]}'. Write it like {self.default}.{hint}")
        return amount.value

    def checked(self, text: str) -> str:
        """Return the value that `text` gives it. Raise ValueError if it cannot take that."""
        text = text.replace("\N{NO-BREAK SPACE}", " ").strip()
        if self.by is not None:
            raise ValueError(f"its value follows from the parameter '{self.by}'. Set that instead.")
        if not 0 < len(text) <= LONGEST_VALUE or not text.isprintable():
            raise ValueError(f"give a value of 1 to {LONGEST_VALUE:,} characters, on one line.")
        if self.options:
            return self._option(text, self.options)
        if self.dimension is not None:
            value, limits = self._number(text), self.limits
            if limits and not limits.low <= value <= limits.high:
                raise ValueError(f"{text} is out of range. Use {self.range}.")
        return text

    @staticmethod
    def _option(text: str, options: tuple[str, ...]) -> str:
        amount = read_amount(text)
        alike = [
            each
            for each in options
            if each.casefold() == text.casefold() or (amount and read_amount(each) == amount)
        ]
        if text not in options and len(alike) != 1:
            raise ValueError(f"'{text[:40]}' is no option. Choose from: {listing(options)}.")
        return text if text in options else alike[0]

    def text_of(self, number: float) -> str:
        """Return the value for a number in its base unit, cut to its range."""
        limits = self.limits
        number = min(max(number, limits.low), limits.high) if limits else number
        return Amount(number, self.dimension).text

    def shown(self, value: Value) -> str:
        """Return a value as people should read it: in the default's unit, to four digits."""
        if not isinstance(value, str):
            return ", ".join(value)
        is_number = self.dimension is not None and not self.options
        return written_like(amount_of(value).value, self.default or "") if is_number else value

    def extremes(self) -> Iterator[str]:
        """Yield the values with which a protocol is tried when it is loaded."""
        yield from self.options or ()
        yield from map(self.text_of, self.limits or ())


Parameters = Annotated[dict[ParameterName, Parameter], Field(max_length=MOST_PARAMETERS)]
PARAMETERS: TypeAdapter[dict[str, Parameter]] = TypeAdapter(Parameters)


def amount_of(text: str) -> Amount:
    """Read a value that has been checked to be a number."""
    amount = read_amount(text)
    assert amount is not None, text
    return amount


def check_look_ups(parameters: Mapping[str, Parameter]) -> None:
    for name, parameter in parameters.items():
        if parameter.by is None:
            continue
        place = ("parameters", name)
        with_options = [key for key, each in parameters.items() if each.options]
        if parameter.by not in with_options:
            cause = f"there is no parameter '{parameter.by[:80]}' with `options`."
            raise SettingError((*place, "by"), f"{cause} {suggest(parameter.by, with_options)}")
        options = parameters[parameter.by].options or ()
        for key in parameter.table:
            if key not in options:
                cause = f"'{parameter.by}' has no such option."
                raise SettingError((*place, key), f"{cause} {suggest(key, options)}")
        if missing := [option for option in options if option not in parameter.table]:
            raise SettingError(place, f"there is no value for {listing(missing)}. Add it.")


def resolve(parameters: Mapping[str, Parameter], given: Mapping[str, str]) -> dict[str, Value]:
    """Return every parameter's value. One that has yet to be given has its first option."""
    own = {
        name: given.get(name) or each.checked(each.default or (each.options or ("",))[0])
        for name, each in parameters.items()
        if each.by is None
    }
    return {
        name: own[name] if each.by is None else each.table[own[each.by]]
        for name, each in parameters.items()
    }


def as_data(value: Value) -> float | str | list[str]:
    """Return a value for summary.json: a number in its base unit, or else the text."""
    if not isinstance(value, str):
        return list(value)
    return value if (amount := read_amount(value)) is None else amount.value
