"""Which runs a participant has completed, judged by the summary.json in each run's folder.

The database keeps no record of this. It decides which session is due and who can be a donor.
"""

import json
from pathlib import Path

from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.recording.folders import run_folders, session_folder
from rtbci.recording.ownership import is_filed_right


def complete_run_folders(
    folder: Path, participant: str, session: str, run: PlannedRun
) -> list[Path]:
    """Return the folders in which a run was recorded to its end, the newest first."""
    newest_first = reversed(run_folders(session_folder(folder, participant, session)))
    return [path for _, name, path in newest_first if name == run.name and _is_complete(path, run)]


def runs_done(folder: Path, participant: str, session: str, protocol: Protocol) -> tuple[int, int]:
    """Return how many of a session's runs are complete, and how many it has."""
    runs = make_plan(protocol, "1", 0)  # every order and seed has the same runs
    return sum(bool(complete_run_folders(folder, participant, session, run)) for run in runs), len(
        runs
    )


def _is_complete(path: Path, run: PlannedRun) -> bool:
    """Return whether the run reached its end, and trained every decoder that it was to train."""
    try:
        summary = json.loads((path / "summary.json").read_bytes())
        if not is_filed_right(path, summary["run"]["participant"], summary["run"]["session"]):
            return False
        return bool(summary["complete"] and all(summary[name]["trained"] for name in run.train))
    except (OSError, ValueError, LookupError, TypeError):
        return False
