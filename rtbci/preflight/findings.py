"""`Finding`: the result of one check, and what follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rtbci.errors import InputError, RtbciError


@dataclass(frozen=True)
class Finding:
    """What one check found. A failure keeps a session from starting, and a warning does not.

    `rtbci check` lists every finding, while a session passes them to `enforce`.
    """

    check: str
    level: Literal["ok", "warning", "failure"]
    text: str  # unless all is well: the place, the numbers and the way out
    is_wrong_input: bool = False  # a file or a stream is wrong, and not the set-up in the room


def enforce(findings: Sequence[Finding]) -> list[str]:
    """Raise the first failure, or else return the warnings."""
    for finding in findings:
        if finding.level == "failure":
            raise (InputError if finding.is_wrong_input else RtbciError)(finding.text)
    return [finding.text for finding in findings if finding.level == "warning"]
