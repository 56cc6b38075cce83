"""Names for BIDS, which allows only ASCII letters and digits in a label."""

import unicodedata
from collections.abc import Iterable

from rtbci.recording.names import made_unique

LONGEST_LABEL = 40  # three labels and their decoration must fit in a file's name


def make_labels(names: Iterable[str]) -> dict[str, str]:
    """Give each name a label of its own. A name that is a label already has first claim to it."""
    ordered = sorted(set(names), key=lambda name: (_label(name) != name, name))
    return dict(zip(ordered, made_unique([_label(name) for name in ordered], "x"), strict=True))


def _label(name: str) -> str:
    letters = (each for each in unicodedata.normalize("NFKD", name) if each.isalnum())
    spelt = "".join(each if each.isascii() else f"u{ord(each):04x}" for each in letters)
    return spelt[:LONGEST_LABEL] or "x"
