"""The lines that the scanner side sends: one for each volume."""

import json
import math
import re
from collections.abc import Sequence

MOST_VOLUMES = 1_000_000
_NO_VALUE = ("n/a", "na", "nan", "null", "none")


def parse_roi_line(line: str, channels: Sequence[str]) -> tuple[int | None, tuple[float, ...]]:
    """Return the volume's number, if given, and its values. Raise ValueError with the cause."""
    if line.startswith("{"):
        return _parse_json(line, channels)
    fields = re.split(r"\s*[,;]\s*|\s+", line.strip("[],; \t"))
    if len(fields) != len(channels):
        raise ValueError(f"it has {len(fields)} values, for {len(channels)} channels")
    return None, tuple(map(_number, fields))


def _parse_json(line: str, channels: Sequence[str]) -> tuple[int | None, tuple[float, ...]]:
    try:
        given = {key.casefold(): value for key, value in json.loads(line).items()}
    except (ValueError, RecursionError) as error:
        raise ValueError("it is not valid JSON") from error
    if missing := [name for name in channels if name.casefold() not in given]:
        raise ValueError(f"it has no {missing[0]}")
    values = tuple(_number(given[name.casefold()]) for name in channels)
    if given.get("volume") is None:
        return None, values
    number = _number(given["volume"])
    if not (0 <= number < MOST_VOLUMES and number.is_integer()):
        raise ValueError("its volume is not a whole number from 0")
    return int(number), values


def _number(given: object) -> float:
    text = str(given) if given is None or isinstance(given, str | int | float) else "a list"
    try:
        number = math.nan if text.casefold() in _NO_VALUE else float(text)
    except ValueError:
        raise ValueError(f"{text[:20]!r} is not a number") from None
    return number if math.isfinite(number) else math.nan
