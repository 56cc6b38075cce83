"""What each part of a study's report hands to the page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from rtbci.report.checklist import Known
from rtbci.report.page import Section
from rtbci.results.caveats import Caveat
from rtbci.results.verdict import Finding
from rtbci.wording import show


@dataclass(frozen=True)
class Topic:
    section: Section
    findings: Sequence[str | Finding] = ()  # a plain sentence claims nothing
    checklist: Known = field(default_factory=dict)
    warnings: Sequence[Caveat] = ()
    details: Sequence[Section] = ()  # they follow the section


def with_interval(value: float, low: float, high: float) -> str:
    if math.isnan(low):
        return f"{show(value)} (too few participants for an interval)"
    return f"{show(value)} (95 % interval {show(low)} to {show(high)})"
