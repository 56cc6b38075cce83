"""Writes numbers, counts, lists and ranges for the sentences and tables of reports."""

import math
import re
from collections.abc import Iterable


def show(value: object) -> str:
    """Return a value as a reader wants it: three significant digits, and n/a for none."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return (f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")
    return str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def joined(words: Iterable[str]) -> str:
    *others, last = list(words) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return "–".join(dict.fromkeys(f"{end:.4g}" for end in (ordered[0], ordered[-1])))


def plain_number(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}".replace("-", "−")


def band_text(band: tuple[float, float]) -> str:
    return f"{band[0]:g}–{band[1]:g} Hz"


def typeset_units(text: str) -> str:
    """Turn the recorded `8.0-12.0 Hz` and `200.0 uV` into `8–12 Hz` and `200 µV`."""
    text = re.sub(r"(?<=\d)\.0\b", "", text).replace(" uV", " µV").replace(" - ", " − ")
    text = re.sub(r" -(?=\d)", " −", text)
    return re.sub(r"(?<=\d)-(?=[\d.]+ Hz)", "–", text).replace(" * ", " × ")


def brief(value: float) -> str:
    """Two significant digits, for a sentence."""
    return f"{value:#.2g}".replace("-", "−") if abs(value) < 1 else show(value)


def interval_text(value: float, low: float, high: float, scale: float = 1, unit: str = "") -> str:
    middle, first, last = (brief(scale * number) for number in (value, low, high))
    return f"{middle}{unit} (95 % interval {first} to {last})"
