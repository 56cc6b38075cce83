"""Reads a study's report.yaml: what its report needs and only the researchers can say.

That is their answers to the CRED-nf checklist, and whom to leave out. Unlike the protocols, the
file may be changed at any time.
"""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from rtbci.config.settings import FormatVersion, SettingError, Settings, load_settings

STATEMENTS_NAME = "report.yaml"
_LETTERS = {1: "ab", 2: "abcde", 3: "abcde", 4: "abcde", 5: "abc", 6: "ab", 7: "a"}
ITEMS = tuple(f"{number}{letter}" for number, letters in _LETTERS.items() for letter in letters)

_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000)]


class Statements(Settings):
    """The researchers' part of a report."""

    format: FormatVersion
    checklist: dict[str, _Text | None] = Field(default_factory=dict)
    """Answers by CRED-nf item, such as `1a`. A blank one stays open."""
    left_out: dict[str, Annotated[_Text, Field(min_length=1)]] = Field(default_factory=dict)
    """Participants to leave out of the results, each with the reason."""
    guess: str = "guess"
    """The protocol's question that asks participants for their arm."""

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
