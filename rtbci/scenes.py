"""What a display is told and what it reports. Times are seconds on the local LSL clock."""

import re
from pathlib import PureWindowsPath
from typing import Any, Literal

from msgspec import Struct

PLACEHOLDER = re.compile(r"\{(\w+)\}")
VIDEO = "video"  # the kind of stimulus
VIDEO_RATE = 30  # frames a second, at which every video is shown


class Stimulus(Struct, frozen=True):
    """One thing to present, timed from the start of its phase."""

    kind: str  # cross, text, image, video, sound or feedback; or patch, for a photodiode
    content: str = ""  # the text, or the file as the protocol names it
    at: float = 0.0
    duration: float | None = None  # None: until the phase ends, or the sound does
    outcomes: tuple[str, ...] = ()  # it is shown only after one of these, if there are any

    @property
    def marker(self) -> str:
        """The stimulus as a marker names it: `cross`, `text/imagine left`, `sound/beep`."""
        # Markers leave the lab, and its folders should not. This class reads both kinds of slash.
        if (
            self.kind in ("image", VIDEO, "sound")
            and (path := PureWindowsPath(self.content)).anchor
        ):
            return f"{self.kind}/{path.name}"
        return f"{self.kind}/{self.content}" if self.content else self.kind


CHIME = Stimulus("sound", "reward")  # it follows the feedback, and no plan
BREAK = Stimulus("text", "A short break")  # as its marker reads; `Words` has it in each language


class Words(Struct, frozen=True, tag=True):
    """The participant's language. A display applies it, so markers and answers stay as written."""

    phrases: dict[str, str]  # the screen's own, by key
    texts: dict[str, str] = {}  # the protocol's, by how it writes them

    def say(self, key: str, **values: object) -> str:
        return PLACEHOLDER.sub(lambda found: str(values[found[1]]), self.phrases[key])

    def translate(self, text: str) -> str:
        return self.texts.get(text, text)


class Scene(Struct, frozen=True, tag=True):
    """A phase's stimuli, sent ahead of time. At `onset` they replace what is on the screen."""

    onset: float
    duration: float
    stimuli: tuple[Stimulus, ...]
    phase: str


class ProgressChart(Struct, frozen=True):
    """Columns on a notice, one for each run so far."""

    title: str
    heights: tuple[float, ...]  # from 0 to 1; NaN for a run without a result
    captions: tuple[str, ...]  # above the columns
    chance: float  # the height of the line that luck alone can reach, in the newest run with one
    chances: tuple[float, ...] = ()  # each run's own line, if they differ


class Notice(Struct, frozen=True, tag=True):
    """A screen of text between runs. It shows at once, and cancels scenes that have not begun."""

    title: str
    text: str = ""
    hint: str = ""  # small print, such as which key starts the run
    charts: tuple[ProgressChart, ...] = ()


class Question(Struct, frozen=True, tag=True):
    """Asks the participant. It shows at once, and stays until a notice or another question."""

    name: str
    kind: Literal["scale", "choice", "text"]
    ask: str
    options: tuple[int | str, ...] = ()  # a scale's numbers, or a choice's texts
    labels: tuple[str, ...] = ()  # of a scale's two ends
    ignored_key: str = ""  # what a scanner types at each volume
    is_preview: bool = False  # it is only looked at, and takes no keys


class UseFeedback(Struct, frozen=True, tag=True):
    """Chooses what a `feedback` stimulus draws from now on."""

    settings: dict[str, Any]  # as a protocol has them, `kind` included
    interval: float  # between ticks
    is_change: bool = False  # of a parameter, in mid-run: the levels go on


class Levels(Struct, frozen=True, tag=True):
    """New values for the feedback, where 0 is the start and 1 the target."""

    tick: int
    levels: tuple[float, ...]  # any NaN makes that part neutral
    expires: float  # if nothing newer has come by then, the feedback goes neutral
    phase: str = ""  # whose targets the levels refer to
    due: float | None = None  # when the tick's samples were to be here; None for a still picture


class Status(Struct, frozen=True, tag=True):
    """Numbers for the operator. Only the terminal view shows them."""

    run: str
    time: float  # from the start of the run
    duration: float
    values: dict[str, float]  # by column of signals.tsv; NaN for no value; empty when blinded


class TakeFocus(Struct, frozen=True, tag=True):
    """Asks the window to become the one that gets the keys."""


Order = Words | Scene | Notice | Question | UseFeedback | Levels | Status | TakeFocus


class Onset(Struct, frozen=True, tag="Onset"):
    """A stimulus reached the participant."""

    time: float
    planned: float
    marker: str


class Shown(Struct, frozen=True, tag=True):
    """The feedback on screen began to follow a tick, or went neutral for want of one."""

    time: float
    tick: int  # 0 when the newest levels had expired


class Key(Struct, frozen=True, tag="Key"):
    """A key was pressed. Names are PsychoPy's: `space`, `escape`, `5`."""

    time: float
    name: str


def is_the_key(name: str, wanted: str) -> bool:
    """The number pad's 5 is a 5 too."""
    return wanted.casefold() in (name, name.removeprefix("num_"))


class Answer(Struct, frozen=True, tag="Answer"):
    """The participant confirmed an answer."""

    time: float
    question: str  # its name
    value: int | str | None  # None records a question that was left; no display reports that


class Typed(Struct, frozen=True, tag=True):
    """The operator entered a line in the terminal view."""

    time: float
    line: str  # without the colon that opened it


class Failed(Struct, frozen=True, tag=True):
    """The display cannot go on."""

    reason: str
    was_frozen: bool = False  # it was given up on, and has not crashed


class Frozen(Struct, frozen=True, tag=True):
    """A part of the display has stopped responding, or responds again."""

    name: str  # as a message begins, such as "The sound"
    is_frozen: bool


class Focus(Struct, frozen=True, tag=True):
    """The window has lost the keyboard's focus or could not take it, or has it again."""

    is_held: bool


Report = Onset | Shown | Key | Answer | Typed | Failed | Frozen | Focus
