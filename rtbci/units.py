"""Quantities as users write them (`500 ms`, `8-12 Hz`, `1 %`), as field types for settings.

Each type reads text into base units, and writes text that reads back to the same number.
"""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

LONGEST_SECONDS = 24 * 3600.0
_VOLTAGE_NAMES = {1e-3: "nanovolts", 1.0: "microvolts", 1e3: "millivolts", 1e6: "volts"}

NUMBER = r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"({NUMBER})(?:\s*(?:-|to)\s*({NUMBER}))?\s*([^\d\s.,:-]*)")
# Word processors swap the hyphen for a dash, and there are two code points for micro.
PLAIN_LETTERS = str.maketrans({"–": "-", "—": "-", "−": "-", "µ": "u", "μ": "u"})

TIME = {"s": "1", "ms": "0.001", "min": "60", "sec": "1"}
FREQUENCY = {"hz": "1", "khz": "1000"}
VOLTAGE = {"uv": "1", "nv": "0.001", "mv": "1000", "v": "1000000"}
_VOLT_PREFIXES = {"micro": "u", "nano": "n", "milli": "m", "volts": "v", "volt": "v"}


class Range(NamedTuple):
    low: float
    high: float


def microvolts_per(unit: str) -> float | None:
    """Return the microvolts in one `unit` (`mV`, `0.1 µV`), or None if it is no voltage."""
    short = unit.strip().translate(PLAIN_LETTERS).lower().replace(" ", "")
    for word, letter in _VOLT_PREFIXES.items():
        short = short.replace(word, letter)
    if short in ("0", "-3", "-6", "-9"):  # mne-lsl gives the power of ten of a volt
        return float(10 ** (Decimal(short) + 6))
    step = re.match(NUMBER, short)
    number, short = (step[0], short[step.end() :]) if step else ("1", short)
    scale = float(Decimal(number) * Decimal(VOLTAGE.get(short, 0)))
    return scale if 0 < scale < math.inf else None


def voltage_name(microvolts: float) -> str:
    """Return the unit that `microvolts_per` reads back as this many, for LSL and XDF."""
    return _VOLTAGE_NAMES.get(microvolts, f"{microvolts!r} microvolts")


def _read_range(value: object, units: Mapping[str, str], example: str, single: bool) -> Range:
    text = str(value).translate(PLAIN_LETTERS).strip()
    match = _QUANTITY.fullmatch(text)
    if not match or match[3].lower() not in units or (single and match[2]):
        hint = " Use a decimal point, not a comma." if re.search(r"\d,\d", text) else ""
        raise ValueError(f"cannot read '{text[:40]}'. Write it like {example}.{hint}")
    # Decimal, so that `100 ms` and `0.1 s` are the same float.
    scale = Decimal(units[match[3].lower()])
    low, high = (float(Decimal(number) * scale) for number in (match[1], match[2] or match[1]))
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"'{text}' is too large. Write it like {example}.")
    if low > high:
        raise ValueError(f"'{text}' runs backwards. Put the smaller number first.")
    return Range(low, high)


def from_text(read: Callable[[Any], Any], write: Callable[[Any], Any]) -> GetPydanticSchema:
    """Annotate a field that `read` parses and `write` turns back into what users write."""
    return GetPydanticSchema(
        lambda _type, _handler: core_schema.no_info_plain_validator_function(
            read, serialization=core_schema.plain_serializer_function_ser_schema(write)
        )
    )


def _single(units: Mapping[str, str], base: str, example: str) -> GetPydanticSchema:
    return from_text(
        lambda value: _read_range(value, units, example, single=True).low,
        lambda number: f"{number!r} {base}".strip(),
    )


def _range(units: Mapping[str, str], base: str, example: str) -> GetPydanticSchema:
    def read(value: object) -> Range:
        if not isinstance(value, dict):
            return _read_range(value, units, example, single=False)
        if set(value) != {"from", "to"}:
            raise ValueError(f"this needs `from` and `to`. Give both, or write it like {example}.")
        low, high = (
            _read_range(value[key], units, f"2 {base}", True).low for key in ("from", "to")
        )
        return _read_range(f"{low!r} to {high!r} {base}", units, example, single=False)

    return from_text(read, lambda pair: f"{pair.low!r}-{pair.high!r} {base}")


def _within(low: float, high: float, unit: str) -> AfterValidator:
    def check(value: float | Range) -> float | Range:
        for number in value if isinstance(value, Range) else (value,):
            if not low <= number <= high:
                raise ValueError(
                    f"{number:g} {unit} is out of range. Use {low:g} to {high:g} {unit}."
                )
        return value

    return AfterValidator(check)


def _has_width(band: Range) -> Range:
    if band.low == band.high:
        raise ValueError("a band needs two edges. Write it like 8-12 Hz.")
    return band


def _read_volumes(value: object) -> int:
    units = {"volumes": "1", "volume": "1", "": "1"}
    count = _read_range(value, units, "6 volumes", single=True).low
    if count != int(count):
        raise ValueError(f"{count:g} is not a whole number. Write it like 6 volumes.")
    return int(count)


_TEXT = WithJsonSchema({"type": "string"})
_ENDS = {"type": "object", "required": ["from", "to"]}
_TEXT_OR_ENDS = WithJsonSchema({"anyOf": [{"type": "string"}, _ENDS]})
_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number"]})
_SECONDS = _single(TIME, "s", "2 s or 500 ms")

Offset = Annotated[float, _SECONDS, _within(-LONGEST_SECONDS, LONGEST_SECONDS, "s"), _TEXT]
Seconds = Annotated[float, _SECONDS, _within(0, LONGEST_SECONDS, "s"), _TEXT]
Duration = Annotated[float, _SECONDS, _within(0.001, LONGEST_SECONDS, "s"), _TEXT]
Window = Annotated[float, _SECONDS, _within(0.05, 60, "s"), _TEXT]
DurationRange = Annotated[
    Range, _range(TIME, "s", "4 s or 1.5-3.5 s"), _within(0.01, LONGEST_SECONDS, "s"), _TEXT_OR_ENDS
]
Hertz = Annotated[float, _single(FREQUENCY, "Hz", "8 Hz"), _within(0.01, 1e5, "Hz"), _TEXT]
Band = Annotated[
    Range,
    _range(FREQUENCY, "Hz", "8-12 Hz"),
    _within(0.01, 2e4, "Hz"),
    AfterValidator(_has_width),
    _TEXT_OR_ENDS,
]
Microvolts = Annotated[float, _single(VOLTAGE, "uV", "100 uV"), _within(0.01, 1e7, "µV"), _TEXT]
Millimetres = Annotated[float, _single({"mm": "1"}, "mm", "1 mm"), _within(0.01, 1e3, "mm"), _TEXT]
Ratio = Annotated[float, _single({"": "1", "%": "0.01"}, "", "0.5 or 1 %"), _TEXT_OR_NUMBER]
Volumes = Annotated[
    int,
    from_text(_read_volumes, lambda count: f"{count} volumes"),
    _within(1, 1000, "volumes"),
    _TEXT_OR_NUMBER,
]
