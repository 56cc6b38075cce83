"""The text at the start of a BCI2000 file: its sizes, states and parameters."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from rtbci.config.text import decode
from rtbci.errors import InputError
from rtbci.files.limits import check_channels

LONGEST_HEADER = 64_000_000  # stimulus matrices make headers long
LONGEST_STATE_VECTOR = 65_536

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}


class StateField(NamedTuple):
    name: str
    bits: int
    first_bit: int


@dataclass(frozen=True)
class Bci2000Header:
    length: int
    channels: int
    state_bytes: int
    dtype: str
    states: list[StateField]
    parameters: dict[str, str]  # all that follows `Name=`

    def value(self, name: str) -> str:
        return next(iter(self.parameters.get(name, "").split()), "")

    def values(self, name: str) -> list[str]:
        """Return a list, which starts with its length or with a label for each entry."""
        text = self.parameters.get(name, "")
        if labelled := re.match(r"\s*[{\[]([^}\]]*)[}\]]", text):
            count, words = len(labelled[1].split()), text[labelled.end() :].split()
        elif counted := re.match(r"\s*(\d{1,9})\s", text):
            count, words = int(counted[1]), text[counted.end() :].split()
        else:
            return []
        return ["" if word == "%" else unquote(word, "latin1") for word in words[:count]]


def read_header(path: Path) -> Bci2000Header:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\w+)", file.readline(1000).decode("latin1").lower()))
        first.setdefault("statevectorlen", first.get("statevectorlength", ""))
        sizes = [first.get(key, "") for key in ("headerlen", "sourcech", "statevectorlen")]
        if not all(size.isdecimal() for size in sizes):
            raise InputError(
                f"{path}: this is not a BCI2000 file, which starts with HeaderLen, SourceCh and "
                "StatevectorLen. If it is part of a BrainVision recording, give the .vhdr file."
            )
        length, channels, state_bytes = map(int, sizes)
        check_channels(path, channels)
        dtype = _FORMATS.get(first.get("dataformat", "int16"))
        longest = min(LONGEST_HEADER, path.stat().st_size)
        if (
            dtype is None
            or not file.tell() < length <= longest
            or state_bytes > LONGEST_STATE_VECTOR
        ):
            raise InputError(
                f"{path}:1: HeaderLen, StatevectorLen or DataFormat does not fit the file, "
                "which is cut short or damaged. Copy it again."
            )
        text = decode(file.read(length - file.tell()))
    states, parameters = {}, {}
    for line in text.split("\n"):
        left, equals, right = line.partition("=")
        if equals and left.split():
            parameters[left.split()[-1]] = right.partition(" //")[0]
        elif state := re.fullmatch(r"(\S+) +(\d{1,2}) +\S+ +(\d{1,9}) +(\d)", line.strip()):
            states[state[1]] = StateField(
                state[1], int(state[2]), 8 * int(state[3]) + int(state[4])
            )
    return Bci2000Header(length, channels, state_bytes, dtype, list(states.values()), parameters)
