"""Key presses, as the window and the terminal both see them."""

import unicodedata
from dataclasses import dataclass

BACKSPACE = "\b"
ARROWS = ("left", "right", "up", "down")


@dataclass(frozen=True)
class Stroke:
    name: str = ""  # PsychoPy's; none for what is only text
    text: str = ""  # what it types, or BACKSPACE
    held: bool = False  # the keyboard is repeating it


def edited(text: str, stroke: Stroke, longest: int) -> str:
    """Return the text after this stroke."""
    if stroke.text == BACKSPACE:
        return text[:-1]
    typed = (c for c in stroke.text if unicodedata.category(c) not in ("Cc", "Cs"))
    return (text + "".join(typed))[:longest]
