"""Reads a study's report.yaml: what its report needs and only the researchers can say.

That is their answers to the CRED-nf checklist, whom to leave out, and where their own scores are.
Unlike the protocols, the file may be changed at any time.
"""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from rtbci.config.settings import FormatVersion, SettingError, Settings, as_list, load_settings

STATEMENTS_NAME = "report.yaml"
_LETTERS = {1: "ab", 2: "abcde", 3: "abcde", 4: "abcde", 5: "abc", 6: "ab", 7: "a"}
ITEMS = tuple(f"{number}{letter}" for number, letters in _LETTERS.items() for letter in letters)

_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000)]
_Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Words = Annotated[tuple[_Label, ...], BeforeValidator(as_list), Field(min_length=1)]


class BehaviouralOutcome(Settings):
    """A score from outside the recordings, such as a clinical scale."""

    after: _Label
    """The column with the score after training."""
    before: _Label | None = None
    """The column with the score before it. If given, the outcome is after less before."""
    better: Literal["higher", "lower"] = "higher"
    relevant: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """The least improvement that matters, in the score's unit."""

    @model_validator(mode="after")
    def _has_a_change(self) -> Self:
        if self.relevant is not None and self.before is None:
            message = "an improvement needs a score to start from. Name the column `before`."
            raise SettingError(("relevant",), message)
        if self.before == self.after:
            raise SettingError(("before",), "this is the same column as `after`. Name another.")
        return self


class ScoreTable(Settings):
    """A CSV or TSV file with one row for each participant."""

    file: Annotated[str, Field(min_length=1, max_length=1000)]
    """Its path from this file."""
    participant: _Label = "participant"
    """The column with the participants' IDs."""
    outcomes: dict[_Label, BehaviouralOutcome] = Field(default_factory=dict, max_length=20)
    """By the name that the report gives each."""
    guesses: dict[_Label, _Label] = Field(default_factory=dict, max_length=10)
    """Who guessed each participant's arm, such as `experimenters`, and the column with that."""

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.outcomes or self.guesses):
            raise SettingError((), "this names no column to read. Add `outcomes` or `guesses`.")
        return self


class GuessWords(Settings):
    """The answers that stand for each guess, in upper or lower case."""

    real: _Words = ("real", "real feedback")
    sham: _Words = ("sham", "sham feedback")
    unsure: _Words = ("I cannot tell", "don't know", "I don't know", "unsure", "?")

    def meanings(self) -> dict[str, str]:
        """Return `real`, `sham` or `unsure`, by the `plain` form of each answer."""
        return {self.plain(word): guess for guess, words in self for word in words}

    @staticmethod
    def plain(answer: str) -> str:
        return " ".join(answer.replace("’", "'").casefold().split())

    @model_validator(mode="after")
    def _have_one_meaning(self) -> Self:
        for guess, words in self:
            for word in words:
                if (other := self.meanings()[self.plain(word)]) != guess:
                    raise SettingError((guess,), f"'{word}' also means {other}. List it once.")
        return self


class Statements(Settings):
    """The researchers' part of a report."""

    format: FormatVersion
    checklist: dict[str, _Text | None] = Field(default_factory=dict)
    """Answers by CRED-nf item, such as `1a`. A blank one stays open."""
    left_out: dict[str, Annotated[_Text, Field(min_length=1)]] = Field(default_factory=dict)
    """Participants to leave out of the results, each with the reason."""
    guess: str = "guess"
    """The protocol's question that asks participants for their arm."""
    guess_words: GuessWords = GuessWords()
    table: ScoreTable | None = None
    """Behavioural outcomes, and guesses of the arm that were noted on paper."""
    rest: _Label | None = None
    """The phase in which the resting rhythm is measured. If left out: `rest`."""

    @model_validator(mode="after")
    def _items_exist(self) -> Self:
        for item in self.checklist:
            if item not in ITEMS:
                message = f"CRED-nf has no such item. Use one of: {', '.join(ITEMS)}."
                raise SettingError(("checklist", item), message)
        return self


def read_statements(folder: Path | None) -> Statements:
    if folder is None or not (folder / STATEMENTS_NAME).exists():
        return Statements(format=1)
    return load_settings(Statements, folder / STATEMENTS_NAME)
