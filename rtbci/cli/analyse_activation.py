"""ERD, laterality and BOLD change by run, with group tests (Perronnet et al. 2017)."""

import re
from argparse import ArgumentTypeError, _ArgumentGroup

from rtbci.cli.options import named_path, read_names


def add_arguments(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--rest", metavar="PHASE", help="the phase that tasks are compared with (default: rest)")
    add("--tasks", type=read_names, metavar="A,B", help="the task phases (default: all but rest)")
    add("--band", type=_band, metavar="8-12", help="of ERD and laterality, in Hz (default: 8-12)")
    add(
        "--volumes",
        type=named_path,
        action="append",
        metavar="RUN=FOLDER",
        help="a run's name or path, and its scanner files, for the BOLD change at the peak",
    )
    add("--skip", type=int, metavar="N", help="volumes before each run's start (default: 0)")
    add(
        "--search",
        choices=("left-motor", "all"),
        help="where to look for the peak (default: left-motor)",
    )


def _band(text: str) -> tuple[float, float]:
    number = r"\s*([0-9]{1,4}(?:\.[0-9]{1,4})?)\s*"
    if not (match := re.fullmatch(rf"{number}[-–]{number}(?:hz)?", text, re.IGNORECASE)):
        raise ArgumentTypeError(f"'{text}' is not a band in Hz, such as 8-12")
    return float(match[1]), float(match[2])
