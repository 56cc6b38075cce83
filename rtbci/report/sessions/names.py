"""What runs and sessions are called on the page."""

from collections.abc import Sequence

from rtbci.analysis.learning.records import RunRecord


def session_name(record: RunRecord) -> str:
    return record.session or record.folder.parent.name


def run_names(records: Sequence[RunRecord]) -> list[str]:
    has_sessions = len({record.folder.parent for record in records}) > 1
    return [
        f"{session_name(r)}/{r.folder.name}" if has_sessions else r.folder.name for r in records
    ]
