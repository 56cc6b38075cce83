"""Derivations: weighted sums of channels such as `FC1 - CP1`, or `{region: left_m1}`."""

import re
from typing import Annotated, NamedTuple

from pydantic import WithJsonSchema

from rtbci.channels import channel_key
from rtbci.signals.region import NAMED_REGIONS, UNCLEAR_SIDES, parse_region
from rtbci.signals.region_source import RegionSource
from rtbci.units import from_text

_WEIGHTED = re.compile(r"(?:(\d{1,9}(?:\.\d{0,20})?|\.\d{1,20})\s*\*\s*)?([^*+()/]+)")
# A hyphen inside a label such as `C3-REF` is no minus.
_SIGN = re.compile(r"([+]|-(?!\w*ref\b))", re.IGNORECASE)


class Mix(NamedTuple):
    text: str
    channels: tuple[str, ...]
    weights: tuple[float, ...]


def parse_derivation(given: object) -> Mix:
    text = str(given).replace("−", "-").replace("–", "-").strip()
    pieces = _SIGN.split(text if text.startswith(("+", "-")) else f"+{text}")[1:]
    channels, weights = [], []
    for sign, term in zip(pieces[::2], pieces[1::2], strict=True):
        if not isinstance(given, str) or not (match := _WEIGHTED.fullmatch(term.strip())):
            break
        channels.append(match[2].strip())
        weights.append(float(sign + (match[1] or "1")))
    if not channels or len(channels) < len(pieces) // 2:
        raise ValueError(
            f"cannot read '{text[:60]}'. Write it like C3, FC1 - CP1 or C3 - 0.5 * FC3 - 0.5 * CP3."
        )
    if len({channel_key(channel) for channel in channels}) < len(channels):
        raise ValueError(f"'{text[:60]}' has the same channel twice. Name each one once.")
    return Mix(text, tuple(channels), tuple(weights))


def _read(given: object) -> Mix | RegionSource:
    if isinstance(given, dict):
        return RegionSource.model_validate(given)
    if given in UNCLEAR_SIDES:
        parse_region(str(given))  # refuses these, and explains the sides
    if isinstance(given, str) and given in NAMED_REGIONS:
        raise ValueError(f"'{given}' is a region. Write {{region: {given}}}.")
    return parse_derivation(given)


def _write(derivation: Mix | RegionSource) -> object:
    return derivation.text if isinstance(derivation, Mix) else derivation.model_dump(mode="json")


Derivation = Annotated[
    Mix | RegionSource,
    from_text(_read, _write),
    WithJsonSchema({"anyOf": [{"type": "string"}, RegionSource.model_json_schema()]}),
]
