"""The order in which a participant's journals were begun, whatever the clock has done meanwhile.

A new journal's `order` is the clock's time, or just above the highest `order` of the participant's
other journals if that is later. So a clock that was set back changes nothing, and sessions that
were recorded into separate folders still fall into line.
"""

import heapq
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import accumulate
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.recording.entries import Header
from rtbci.recording.folders import between_runs_journals, run_folders
from rtbci.recording.ownership import is_filed_right, is_misfiled
from rtbci.recording.reader import JournalFile

_STEP_SECONDS = 0.001


def order_of(header: Header) -> float:
    return header.begun.timestamp() if header.order is None else header.order


def next_order(begun: datetime, highest: float) -> float:
    return max(begun.timestamp(), highest + _STEP_SECONDS)


def session_journals(session: Path) -> list[JournalFile]:
    """Return a session's journals, the oldest first. A kill can leave one without a header."""
    runs = [path for _, _, path in run_folders(session)]
    # Each series is numbered, which also orders the journals of release 0.1.
    series = (_readable(between_runs_journals(session)), _readable(runs))
    return list(heapq.merge(*series, key=lambda journal: order_of(journal.header)))


def highest_orders(participant_folder: Path) -> dict[Path, float]:
    """Return the order of the last journal of each session that is this participant's own."""
    highest = {}
    for session in participant_folder.glob("ses-*"):
        own = [j for j in session_journals(session) if not is_misfiled(j.path, j.header)]
        if own:
            highest[session] = max(order_of(journal.header) for journal in own)
    return highest


def latest_session(participant_folder: Path) -> str | None:
    """Return the session in which this participant was last recorded, if there is one."""
    highest = highest_orders(participant_folder)
    return max(highest, key=highest.__getitem__).name.removeprefix("ses-") if highest else None


def runs_in_order(participant_folder: Path) -> list[Path]:
    """Return the folders of this participant's own runs, the oldest first."""
    found: list[tuple[float, Path]] = []
    for session in sorted(participant_folder.glob("ses-*")):
        orders = {path: _own_order(path) for _, _, path in run_folders(session)}
        own = {path: order for path, order in orders.items() if order is not None}
        found += zip(accumulate(own.values(), max), own, strict=True)
    return [path for _, path in sorted(found, key=lambda each: each[0])]


def _own_order(run: Path) -> float | None:
    with suppress(RtbciError, OSError):
        header = JournalFile(run).header
        return order_of(header) if is_filed_right(run, header.participant, "") else None
    with suppress(OSError, ValueError, LookupError, TypeError):  # the journal has been archived
        about = json.loads((run / "summary.json").read_bytes())["run"]
        order = about.get("order") or datetime.fromisoformat(about["started"]).timestamp()
        return float(order) if is_filed_right(run, about["participant"], "") else None
    return (run / "models").stat().st_mtime if (run / "models").is_dir() else None


def _readable(paths: Iterable[Path]) -> Sequence[JournalFile]:
    journals = []
    for path in paths:
        with suppress(RtbciError, OSError):
            journals.append(JournalFile(path))
    return journals
