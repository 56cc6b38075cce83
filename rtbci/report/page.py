"""What a report's page is made of. Each report builds a `Page`, and `writing` turns it into HTML.

Every string is plain text and is escaped when written, so a user's names cannot add markup.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from rtbci.results.verdict import Verdict


@dataclass(frozen=True)
class Table:
    name: str  # of its file, without the suffix; unique on the page
    caption: str
    columns: Sequence[str]  # with their units
    rows: Sequence[Sequence[object]]  # floats are rounded on the page and whole in the file
    flagged: frozenset[int] = frozenset()  # rows that need the reader's attention
    is_shown: bool = True  # a long table is only offered as a file


@dataclass(frozen=True)
class Chart:
    """A figure, and the numbers that it shows."""

    name: str
    caption: str
    figure: Figure
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


Part = str | list[str] | Table | Chart  # a paragraph, a list of points, a table, a figure


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
    is_folded: bool = False  # only its title shows, until the reader opens it


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[str]  # in words, ahead of everything else
    sections: Sequence[Section]  # those without parts are left out
    # For findings.json. Its warnings lead the page, and its findings give sentences their numbers.
    verdict: Verdict = field(default_factory=Verdict)
    folded_findings: frozenset[str] = frozenset()  # those that show only when asked for

    def exhibits(self) -> Iterator[Table | Chart]:
        """Yield the tables and charts, each of which is also saved as a file of its own."""
        for section in self.sections:
            yield from (part for part in section.parts if isinstance(part, Table | Chart))
