"""Errors for users. Each message names the place, the cause and the way out."""

import difflib
import importlib.util
import sys
from collections.abc import Iterable

MOST_NAMES_LISTED = 12


class RtbciError(Exception):
    """A check failed, or a run could not finish. The command line exits with status 1.

    It is the base of every error that rtbci means to raise. Its text is written for the user.

    Examples
    --------
    >>> try:
    ...     rtbci.read_run("nowhere")
    ... except rtbci.RtbciError as error:
    ...     print(error)
    nowhere: this is not a recorded run. Give a run's folder or its XDF file.
    """

    exit_status = 1


class InputError(RtbciError):
    """The call, a file or a stream is wrong. The command line exits with status 2.

    It is a kind of `RtbciError`. Its text names the place, the cause and the way out.

    Examples
    --------
    >>> try:
    ...     rtbci.load_protocol("lateralty")
    ... except rtbci.InputError as error:
    ...     print(error)
    lateralty: there is no such file, ... Did you mean 'laterality'?
    """

    exit_status = 2


def listing(names: Iterable[object]) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    hidden = len(texts) - MOST_NAMES_LISTED
    shown = ", ".join(texts[:MOST_NAMES_LISTED]) or "none"
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Return the way out of a misspelt name: the nearest known one, or else all of them."""
    by_folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(wrong[:200].casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from: {listing(by_folded.values())}." if by_folded else "None is defined."


def require_extra(module: str, extra: str, feature: str, instead: str = "") -> None:
    """Stop with the name of the extra that brings `module`, unless it is installed."""
    if importlib.util.find_spec(module) is None:
        # This Python's own pip finds rtbci installed, from wherever, and only adds what it lacks.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f"{feature} needs the '{extra}' extra, which is not installed. "
            + (f"Use {instead}, or run" if instead else "Run")
            + f' `{python} -m pip install "rtbci[{extra}]"`.'
        )
