"""The kinds of question that a protocol can ask after a run: scale, choice and free text."""

import re
from abc import abstractmethod
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from rtbci.config.kinds import Kinds
from rtbci.config.settings import Names, Settings
from rtbci.scenes import Question

MOST_POINTS = 11
MOST_OPTIONS = 9  # one for each digit
LONGEST_ASK = 300
LONGEST_LABEL = 80


def _words(text: str, longest: int) -> str:
    if not text.strip():
        raise ValueError("this is blank. Give the words to show.")
    if len(text) > longest:
        raise ValueError(
            f"'{text[:40]}…' would not fit the screen. Use up to {longest} characters."
        )
    return text


def _read_range(given: Any) -> tuple[int, int]:
    text = " to ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    ends = re.fullmatch(r"([+-]?[0-9]{1,3}) *(?:-|–|to) *([+-]?[0-9]{1,3})", text)
    if not ends:
        raise ValueError(f"'{text[:40]}' is no range of whole numbers. Write 1-7, or -3 to 3.")
    low, high = int(ends[1]), int(ends[2])
    if not 2 <= high - low + 1 <= MOST_POINTS:
        raise ValueError(
            f"'{text}' cannot be a scale. Use 2 to {MOST_POINTS} points, lowest first."
        )
    return low, high


def _two_labels(labels: tuple[str, ...]) -> tuple[str, ...]:
    if len(labels) != 2:
        raise ValueError("a scale has two ends. Label both, like [not at all, very much].")
    return tuple(_words(label, LONGEST_LABEL) for label in labels)


def _some_options(options: tuple[str, ...]) -> tuple[str, ...]:
    if not 2 <= len(options) <= MOST_OPTIONS:
        raise ValueError(f"a choice needs 2 to {MOST_OPTIONS} options, not {len(options)}.")
    return tuple(_words(option, LONGEST_LABEL) for option in options)


class QuestionSettings(Settings):
    kind: str
    ask: Annotated[str, AfterValidator(lambda text: _words(text, LONGEST_ASK))]
    """The question, as the participant reads it."""

    @abstractmethod
    def order(self, name: str) -> Question:
        """Return the order that puts this question on a display."""


class Scale(QuestionSettings):
    """A rating. The answer is a whole number."""

    range: Annotated[
        tuple[int, int], BeforeValidator(_read_range), WithJsonSchema({"type": ["string", "array"]})
    ]
    """Such as 1-7, or -3 to 3."""
    labels: Annotated[tuple[str, ...], AfterValidator(_two_labels)]
    """What the lowest and the highest number mean."""

    def order(self, name: str) -> Question:
        low, high = self.range
        return Question(name, "scale", self.ask, tuple(range(low, high + 1)), self.labels)


class Choice(QuestionSettings):
    """One of several options. The answer is its text."""

    options: Annotated[Names, AfterValidator(_some_options)]

    def order(self, name: str) -> Question:
        return Question(name, "choice", self.ask, self.options)


class FreeText(QuestionSettings):
    """The answer is what the participant types, which may be nothing."""

    def order(self, name: str) -> Question:
        return Question(name, "text", self.ask)


QUESTION_KINDS = Kinds(
    "rtbci.questions",
    "kind",
    {"scale": f"{__name__}:Scale", "choice": f"{__name__}:Choice", "text": f"{__name__}:FreeText"},
)
