"""What each part of a study's report hands to the page."""

import math
from dataclasses import dataclass, field

from rtbci.report.checklist import Known
from rtbci.report.page import Section
from rtbci.wording import show


@dataclass(frozen=True)
class Topic:
    section: Section
    findings: list[str] = field(default_factory=list)
    checklist: Known = field(default_factory=dict)


def with_interval(value: float, low: float, high: float) -> str:
    if math.isnan(low):
        return f"{show(value)} (too few participants for an interval)"
    return f"{show(value)} (95 % interval {show(low)} to {show(high)})"
