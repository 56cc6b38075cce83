"""Derivations: weighted sums of channels such as `FC1 - CP1`, a region, or a learnt filter."""

import math
import re
from typing import Annotated, NamedTuple

from pydantic import WithJsonSchema

from rtbci.channels import channel_key
from rtbci.signals.learnt_filter import LearntFilter
from rtbci.signals.region import NAMED_REGIONS, UNCLEAR_SIDES, parse_region
from rtbci.signals.region_source import RegionSource
from rtbci.units import from_text

_NUMBER = r"(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_WEIGHT = rf"[-+]?{_NUMBER}(?:\s*/\s*{_NUMBER})?"
_FACTOR = rf"{_WEIGHT}|\(\s*{_WEIGHT}\s*\)"
# A hyphen inside a label such as `C3-REF` is no minus.
_TERM = re.compile(
    rf"(?P<sign>[-+])\s*(?:(?P<before>{_FACTOR})\s*\*)?(?P<channel>(?:[^-+*()/]|-(?=\w*ref\b))+)"
    rf"(?:(?P<operator>\*|/(?!\s*{_NUMBER}\s*/))\s*(?P<after>{_FACTOR})\s*)?(?=[-+]|$)",
    re.IGNORECASE,
)
_TYPESET = str.maketrans("−–×·", "--**")


class Mix(NamedTuple):
    text: str
    channels: tuple[str, ...]
    weights: tuple[float, ...]


def parse_derivation(given: object) -> Mix:
    text = str(given).translate(_TYPESET).strip()
    rest = text if text.startswith(("+", "-")) else f"+{text}"
    channels, weights = [], []
    while isinstance(given, str) and (term := _TERM.match(rest)) and term["channel"].strip():
        channels.append(term["channel"].strip())
        weights.append(_weight(term))
        rest = rest[term.end() :]
    if re.search(r"\d,\d", rest):
        raise ValueError(f"'{text[:60]}' has a decimal comma. Write a point, as in 0.5 * FC3.")
    if rest or not all(map(math.isfinite, weights)):
        raise ValueError(
            f"cannot read '{text[:60]}'. Write it like C3, FC1 - CP1 or C3 - 0.5 * FC3 - 0.5 * CP3."
        )
    if len({channel_key(channel) for channel in channels}) < len(channels):
        raise ValueError(f"'{text[:60]}' has the same channel twice. Name each one once.")
    return Mix(text, tuple(channels), tuple(weights))


def _weight(term: re.Match[str]) -> float:
    """Return a term's weight, or NaN if it divides by zero."""

    def value(factor: str | None) -> float:
        numerator, _, denominator = (factor or "1").strip("()").partition("/")
        return float(numerator) / (float(denominator or 1) or math.nan)

    weight, after = value(term["before"]) * float(f"{term['sign']}1"), value(term["after"])
    return weight / (after or math.nan) if term["operator"] == "/" else weight * after


AnyDerivation = Mix | RegionSource | LearntFilter


def _read(given: object) -> AnyDerivation:
    if isinstance(given, dict):
        is_learnt = not given.keys().isdisjoint(LearntFilter.model_fields)
        return (LearntFilter if is_learnt else RegionSource).model_validate(given)
    if given in UNCLEAR_SIDES:
        parse_region(str(given))  # refuses these, and explains the sides
    if isinstance(given, str) and given in NAMED_REGIONS:
        raise ValueError(f"'{given}' is a region. Write {{region: {given}}}.")
    return parse_derivation(given)


def _write(derivation: AnyDerivation) -> object:
    return derivation.text if isinstance(derivation, Mix) else derivation.model_dump(mode="json")


Derivation = Annotated[
    AnyDerivation,
    from_text(_read, _write),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "string"},
                RegionSource.model_json_schema(),
                LearntFilter.model_json_schema(),
            ]
        }
    ),
]
