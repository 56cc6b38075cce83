"""What an operator can ask for, in the console or in the terminal."""

from typing import Literal, get_args

from msgspec import Struct

from rtbci.errors import InputError, suggest

LONGEST_TEXT = 2000

# `start` also goes on after a pause. `bad` and `good` name a channel, `note` has a text, and `set`
# a parameter's name and value. `repeat` and `skip` may name their run. `check` does the preflight
# again, and `approve` accepts a localizer's ROIs.
Control = Literal[
    "start", "pause", "stop", "repeat", "skip", "bad", "good", "note", "set", "check", "approve"
]
_MAY_NAME_A_RUN = ("repeat", "skip")
_WITH_TEXT = {
    "bad": "bad C3",
    "good": "good C3",
    "note": "note coughed twice",
    "set": "set threshold -30 %",
}


class Command(Struct, frozen=True, tag="Command"):
    time: float
    action: Control
    text: str = ""


def parse_command(line: str, time: float) -> Command:
    """Read a typed line. An empty one is `start`."""
    word, _, text = line.strip().partition(" ")
    word, text = word.lower() or "start", text.strip()
    action: Control | None = next((each for each in get_args(Control) if each == word), None)
    if action is None:
        raise InputError(f"'{word[:40]}' is no control. {suggest(word, get_args(Control))}")
    if len(text) > LONGEST_TEXT:
        raise InputError(f"`{action}` takes up to {LONGEST_TEXT:,} characters. Shorten the text.")
    if action in _WITH_TEXT and not text:
        raise InputError(f"`{action}` needs more after it. Write it like `{_WITH_TEXT[action]}`.")
    if text and action not in (*_WITH_TEXT, *_MAY_NAME_A_RUN):
        raise InputError(f"`{action}` takes nothing after it. Write it like `{action}`.")
    return Command(time, action, text)
