"""The base of everything that a protocol or a rig can say, and how a file becomes one."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from rtbci.config.python_tree import plain_tree
from rtbci.config.text import read_text
from rtbci.config.yaml_tree import MOST_BYTES, Place, parse_yaml, place_text
from rtbci.errors import InputError, suggest

_WANTED = {
    "dict_type": "`key: value` pairs",
    "model_type": "`key: value` pairs",
    "tuple_type": "a list, like [a, b]",
    "string_type": "plain text",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


class SettingError(ValueError):
    """A fault at `place`, a path of keys from the settings that raise it."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


class Settings(BaseModel):
    """Frozen values from a file. Unknown keys are refused."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        given = cls.expand_shorthand(given)
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known and str(key).count(")") > str(key).count("("):
                    message = (
                        "between { and }, a comma ends a value, which has cut this formula in "
                        "two. Put the formula in quotes."
                    )
                    raise SettingError((key,), message)
                if key not in known:
                    raise SettingError((key,), f"unknown key. {suggest(str(key), known)}")
        return given

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        """Turn a short way of writing these settings into the full one."""
        return given


def check_name(name: str) -> str:
    """Allow only names that are safe as folders, table cells and markers on every system."""
    if not re.fullmatch(r"\w([\w +-]{0,62}[\w+-])?", name):
        raise ValueError(
            f"'{name[:80]}' cannot be a name. Use up to 64 letters, digits, spaces, _, + and -, "
            "starting with a letter or digit."
        )
    return name


def as_list(given: Any) -> Any:
    """Let a single value stand for a list of one."""
    return [given] if isinstance(given, str) else given


def _some_and_distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("the list is empty. Give at least one entry.")
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"'{name}' is listed twice. Remove one.")
        seen.add(name)
    return names


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"this rtbci reads format 1, not {version}. Upgrade rtbci.")
    return version


FormatVersion = Annotated[int, AfterValidator(_known_format)]
Name = Annotated[str, AfterValidator(check_name)]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(as_list),
    AfterValidator(_some_and_distinct),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": ["string", "number"]}}),
]

S = TypeVar("S", bound=Settings)


def load_settings(model: type[S], path: Path) -> S:
    """Read a YAML file. Paths in it are relative to the context's `folder`."""
    return read_settings(model, read_text(path, MOST_BYTES), str(path), {"folder": path.parent})


def read_settings(model: type[S], text: str, where: str, context: dict[str, Path]) -> S:
    """Read YAML text. Its paths start at the context's `folder`, and stay `within` one if given."""
    tree = parse_yaml(text, where)
    return _validated(model, tree.plain(), context, lambda at: f"{where}:{tree.line_of(at)}")


def settings_from(model: type[S], given: Mapping[Any, Any], where: str) -> S:
    """Read a dict as its YAML file would be read. Paths in it start at the working folder."""
    return _validated(model, plain_tree(given, where), {"folder": Path.cwd()}, lambda _: where)


def _validated(
    model: type[S], plain: Any, context: dict[str, Path], where: Callable[[Place], str]
) -> S:
    try:
        return model.model_validate(plain, context=context)
    except ValidationError as error:
        place, message = explain(error.errors()[0])
        raise InputError(f"{place_text(where(place), place)}: {message}") from error


def explain(detail: ErrorDetails) -> tuple[Place, str]:
    place: Place = tuple(key for key in detail["loc"] if key != "[key]")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return place + cause.place, str(cause)
    if detail["input"] is None:
        return place, "this has no value. Give it one, or remove it."
    if cause is not None:
        return place, str(cause)
    if detail["type"] == "missing":
        return place, "this is required. Add it."
    if detail["type"] == "too_short":
        return place, "this is empty. Give at least one entry."
    got = f"'{detail['input'][:40]}'" if isinstance(detail["input"], str) else "this"
    wanted = _WANTED.get(detail["type"]) or detail["msg"].removeprefix("Input should be ")
    return place, f"{got} does not fit here. It should be {wanted}."
