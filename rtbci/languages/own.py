"""A lab's own words for one language, in the protocol or in a file beside it."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from rtbci.config.settings import SettingError, Settings, load_settings
from rtbci.errors import listing, suggest
from rtbci.languages.shipped import shipped_words
from rtbci.scenes import PLACEHOLDER

LONGEST_PHRASE = 200
LONGEST_TEXT = 2000


def _language_code(code: str) -> str:
    if not re.fullmatch(r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})*", code):
        raise ValueError(f"'{code[:40]}' is no language code. Write it like fr or pt-BR.")
    return code


def _known_phrases(phrases: dict[str, str]) -> dict[str, str]:
    english = shipped_words().phrases
    for key, text in phrases.items():
        if key not in english:
            raise SettingError((key,), f"the screen has no such phrase. {suggest(key, english)}")
        if len(text) > LONGEST_PHRASE:
            message = f"this would not fit the screen. Use up to {LONGEST_PHRASE} characters."
            raise SettingError((key,), message)
        known = [found[0] for found in PLACEHOLDER.finditer(english[key])]
        for found in re.finditer(r"\{[^{}]*\}|[{}]", text):
            if found[0] not in known:
                way_out = f"Use {listing(known)}." if known else "It takes none: remove the braces."
                message = f"'{found[0][:40]}' is no placeholder of this phrase. {way_out}"
                raise SettingError((key,), message)
    return phrases


def _texts_that_fit(texts: dict[str, str]) -> dict[str, str]:
    for key, text in texts.items():
        if not text.strip() or len(text) > LONGEST_TEXT:
            message = f"give the words to show, in 1 to {LONGEST_TEXT} characters."
            raise SettingError((key,), message)
    return texts


Language = Annotated[str, AfterValidator(_language_code)]


class WordsFile(Settings):
    """What the participant reads in one language."""

    screen: Annotated[dict[str, str], AfterValidator(_known_phrases)] = Field(default_factory=dict)
    """Some or all of the screen's fixed phrases, by key, such as `farewell_title`."""
    texts: Annotated[dict[str, str], AfterValidator(_texts_that_fit)] = Field(default_factory=dict)
    """The protocol's instructions, cues, questions and labels, each with its translation."""


class OwnWords(WordsFile):
    """What the participant reads in one language. A path alone is short for `{file: path}`."""

    file: str | None = Field(default=None, max_length=1000)
    """A file with `screen` and `texts`, from the protocol's folder. What is written here wins."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, dict(handler.resolve_ref_schema(handler(schema)))]}


def with_files_read(fields: Any, folder: Path) -> Any:
    """Return a protocol's fields with each file of words written out, as the journal keeps them."""
    if not (isinstance(fields, dict) and isinstance(fields.get("words"), dict)):
        return fields
    words = {code: _read(code, given, folder) for code, given in fields["words"].items()}
    return fields | {"words": words}


def _read(language: str, given: Any, folder: Path) -> Any:
    own = OwnWords.expand_shorthand(given)
    if not (isinstance(own, dict) and isinstance(own.get("file"), str)):
        return given
    path = folder / own["file"]
    try:
        is_there = path.is_file()
    except OSError:
        is_there = False
    if not is_there:
        message = f"there is no file {path}. Paths start at the protocol's folder. Check the path."
        raise SettingError(("words", language, "file"), message)
    merged = dict(own)
    for part, from_file in load_settings(WordsFile, path).model_dump().items():
        if isinstance(inline := own.get(part, {}), dict):  # anything else is refused later
            merged[part] = from_file | inline
    return merged
