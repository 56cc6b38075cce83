"""How well PLV, Granger causality and wPLI tell two classes apart, and where on the scalp."""

import re
from argparse import ArgumentTypeError, _ArgumentGroup

from rtbci.cli.options import read_names, read_seed

_NUMBER = r"\s*(-?(?:\d{1,6}\.?\d{0,9}|\.\d{1,9}))\s*"


def add_arguments(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--classes", type=_classes, metavar="A,B", help="two phases (default: left,right)")
    add("--band", type=_band, metavar="LOW-HIGH", help="in Hz (default: 8-13)")
    window = "seconds after the phase's start (default: 1-4); before it, like --window=-2-0"
    add("--window", type=_window, metavar="FROM-TO", help=window)
    add("--order", type=read_seed, metavar="N", help="lags for Granger causality (default: 5)")
    add("--trees", type=read_seed, metavar="N", help="in each forest (default: 100)")
    add("--seed", type=read_seed, metavar="N", help="for folds, forests and ICA (default: 0)")
    add("--ica", action="store_true", help="remove eye, muscle and heart components with ICLabel")


def _classes(text: str) -> tuple[str, ...]:
    return tuple(read_names(text))


def _band(text: str) -> tuple[float, float]:
    return _span(text, "hz", "8-13 or 7.5-12 Hz")


def _window(text: str) -> tuple[float, float]:
    return _span(text, "s", "1-4 or 0.5-2.5 s")


def _span(text: str, unit: str, example: str) -> tuple[float, float]:
    plain = re.sub("[–—−]", "-", text).strip().lower()
    if not (match := re.fullmatch(f"{_NUMBER}(?:-|to){_NUMBER}(?:{unit})?", plain)):
        raise ArgumentTypeError(f"cannot read '{text[:40]}'. Write it like {example}.")
    return float(match[1]), float(match[2])
