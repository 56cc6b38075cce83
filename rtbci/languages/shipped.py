"""The languages that come with rtbci. English has every phrase, and so defines the keys."""

from functools import cache
from pathlib import Path

from rtbci.config.yaml_tree import parse_yaml
from rtbci.scenes import Words

ENGLISH = "en"
_FOLDER = Path(__file__).parent


def shipped_languages() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.yaml"))


@cache
def shipped_words(language: str = ENGLISH) -> Words:
    path = _FOLDER / f"{language}.yaml"
    parts = parse_yaml(path.read_text(encoding="utf-8"), str(path)).plain()
    return Words(parts["screen"], parts.get("texts", {}))
