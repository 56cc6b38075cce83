"""Key presses, and how they fill in a question. This has no clock and no screen."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import Self

from rtbci.display.settings import Buttons
from rtbci.languages.shipped import shipped_words
from rtbci.scenes import Question, Words

BACKSPACE = "\b"
ARROWS = ("left", "right", "up", "down")
LONGEST_ANSWER = 1000


@dataclass(frozen=True)
class Keystroke:
    """One key press, in the same form from the window and from the terminal."""

    name: str = ""  # PsychoPy's; none for what is only text
    text: str = ""  # what it types, or BACKSPACE
    held: bool = False  # the keyboard is repeating it


@dataclass(frozen=True)
class QuestionForm:
    """A question, and how far the participant has come with it.

    It is immutable: `KeyRouter` replaces it with the result of `after` at each keystroke.
    """

    question: Question
    buttons: Buttons | None = None
    chosen: int | None = None  # an index of the options
    text: str = ""
    is_confirmed: bool = False
    is_begun: bool = False  # a key has gone down since the question came
    last_typed: str = ""  # for the numbers that take two keys, 10 and -3
    words: Words = field(default_factory=shipped_words, compare=False)

    @property
    def shown(self) -> Question:
        """The question in the participant's language. The answer is recorded as it was written."""
        question, translate = self.question, self.words.translate
        options = (translate(o) if isinstance(o, str) else o for o in question.options)
        labels = tuple(map(translate, question.labels))
        return Question(question.name, question.kind, translate(question.ask), (*options,), labels)

    @property
    def value(self) -> int | str | None:
        if self.question.kind == "text":
            return self.text.strip()
        return None if self.chosen is None else self.question.options[self.chosen]

    @property
    def numbers(self) -> list[str]:
        """What to type for each option."""
        options = self.question.options
        return [*map(str, options if self.question.kind == "scale" else range(1, len(options) + 1))]

    @property
    def hint(self) -> str:
        if self.is_confirmed:
            return self.words.say("answered")
        if self.question.kind == "text":
            return self.words.say("type_hint")
        if self.buttons:
            names = {job: self.words.phrases.get(f"key_{key}", key) for job, key in self.buttons}
            phrase = "two_buttons_hint" if self.buttons.previous else "one_button_hint"
            return self.words.say(phrase, **names)
        return self.words.say("choose_hint" if self.chosen is None else "confirm_hint")

    def after(self, stroke: Keystroke) -> Self:
        """Return the state after a key."""
        if self.is_confirmed or (stroke.held and not self.is_begun):
            return self
        begun = replace(self, is_begun=True)
        is_text = self.question.kind == "text"
        confirms = self.buttons.confirm if self.buttons and not is_text else None
        if stroke.name in ("return", "num_enter", confirms):
            return replace(begun, is_confirmed=self.value is not None and not stroke.held)
        if is_text:
            return replace(begun, text=edited(self.text, stroke, LONGEST_ANSWER))
        if step := self._step(stroke.name):
            return replace(begun, chosen=self._moved(step), last_typed="")
        # A button box's digits are not values, and neither is a scanner's trigger.
        if self.buttons or not stroke.text:
            return begun
        numbers = self.numbers
        typed = (self.last_typed + stroke.text, stroke.text)
        chosen = next((numbers.index(each) for each in typed if each in numbers), self.chosen)
        return replace(begun, chosen=chosen, last_typed=stroke.text)

    def _step(self, name: str) -> int:
        up = 1 if self.question.kind == "scale" else -1  # a choice is a list, read downwards
        steps: dict[str | None, int] = {"left": -1, "right": 1, "up": up, "down": -up}
        if self.buttons:
            steps |= {self.buttons.previous: -1, self.buttons.next: 1}
        return steps.get(name, 0)

    def _moved(self, step: int) -> int:
        count = len(self.question.options)
        if self.chosen is None and self.question.kind == "scale":
            # From the middle, so that neither end is the cheaper answer.
            return count // 2 if step > 0 else (count - 1) // 2
        if self.chosen is None:
            return 0 if step > 0 else count - 1
        if self.buttons and not self.buttons.previous:  # one button must reach every option
            return (self.chosen + step) % count
        return min(max(self.chosen + step, 0), count - 1)


def edited(text: str, stroke: Keystroke, longest: int) -> str:
    """Return the text after this stroke."""
    if stroke.text == BACKSPACE:
        return text[:-1]
    typed = (c for c in stroke.text if unicodedata.category(c) not in ("Cc", "Cs"))
    return (text + "".join(typed))[:longest]
