"""What some runs show. The terminal, the console, the report and findings.json all state this."""

from msgspec import Struct

from rtbci.messages import Json
from rtbci.results.caveats import Caveat

MUSCLE = "muscle"  # the code of the caveat that goes before everything else


class Finding(Struct, frozen=True):
    """One claim, or the reason why it is not made."""

    code: str  # such as modulated or improved
    text: str
    answer: bool | None = None  # None for "cannot tell", and for a remark that claims nothing
    numbers: Json = {}  # behind the text
    headline: str = ""  # the start of the text, for the terminal and the console; empty for all


def stated(code: str, headline: str, detail: str, answer: bool | None, numbers: Json) -> Finding:
    return Finding(code, f"{headline} {detail.strip()}".strip(), answer, numbers, headline)


class Verdict(Struct, frozen=True):
    """Each of the three answers is None where the data cannot tell."""

    modulated: bool | None = None
    distinct: bool | None = None
    improved: bool | None = None
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Caveat, ...] = ()

    @property
    def leading_warnings(self) -> list[Caveat]:
        """The warnings in the order in which they are shown, ahead of the findings."""
        return sorted(self.warnings, key=lambda caveat: caveat.code != MUSCLE)

    @property
    def muscle(self) -> Caveat | None:
        return next((caveat for caveat in self.warnings if caveat.code == MUSCLE), None)
