"""What runs, sessions and measures are called on the page."""

from collections.abc import Sequence

from rtbci.analysis.learning.curves import Curve
from rtbci.analysis.learning.records import RunRecord
from rtbci.analysis.learning.trends import Estimate
from rtbci.wording import show


def session_name(record: RunRecord) -> str:
    return record.session or record.folder.parent.name


def run_names(records: Sequence[RunRecord]) -> list[str]:
    has_sessions = len({record.folder.parent for record in records}) > 1
    return [
        f"{session_name(r)}/{r.folder.name}" if has_sessions else r.folder.name for r in records
    ]


def curve_name(curve: Curve) -> str:
    link = "in" if curve.is_feedback else "for"
    return curve.measure.title + (f" {link} {curve.group}" if curve.group else "")


def brief(value: float) -> str:
    """Two significant digits, for a sentence."""
    return show(value) if abs(value) >= 1 else f"{value:#.2g}".replace("-", "−")


def with_interval(estimate: Estimate, scale: float = 1.0, unit: str = "") -> str:
    value, low, high = (brief(scale * x) for x in (estimate.value, estimate.low, estimate.high))
    return f"{value}{unit} (95 % interval {low} to {high})"
