"""The line in which the operator types a control, in the terminal view."""

from collections.abc import Iterable

from rtbci.controls import LONGEST_TEXT
from rtbci.display.strokes import Stroke, edited

LONGEST_LINE = 2 * LONGEST_TEXT  # so that too long a note is refused, and not silently cut


class CommandLine:
    def __init__(self) -> None:
        self.text: str | None = None  # None while it is closed

    def take(self, strokes: Iterable[Stroke], may_open: bool) -> tuple[list[str], list[Stroke]]:
        """Return the lines that were entered, and the strokes that were not meant for it."""
        lines, others = [], []
        for stroke in strokes:
            if self.text is None and may_open and stroke.text == ":":
                self.text = ""
            elif self.text is None:
                others.append(stroke)
            elif stroke.name in ("return", "escape"):
                # An empty line would mean `start`, which nobody asked for.
                if stroke.name == "return" and self.text.strip():
                    lines.append(self.text)
                self.text = None
            else:
                self.text = edited(self.text, stroke, LONGEST_LINE)
        return lines, others
