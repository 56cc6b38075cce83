"""Reasons to doubt a verdict, such as muscle that could pass for imagery."""

from msgspec import Struct

from rtbci.messages import Json


class Caveat(Struct, frozen=True):
    """One entry of `warnings` in findings.json. The terminal, console and report show its text."""

    code: str  # such as muscle, eyes or unequal_epochs
    text: str  # the evidence and the way out, in a sentence or two
    numbers: Json = {}  # behind the text
