"""What a participant's folder holds, read from the runs' summaries and remembered."""

import json
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import msgspec

from rtbci.app.lab import Lab
from rtbci.errors import RtbciError
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.folders import run_folders
from rtbci.recording.ownership import is_filed_right
from rtbci.recording.reader import JournalFile

Stamp = tuple[tuple[str, int], ...]  # changes when a run is added or summed up


class RecordedRun(msgspec.Struct, frozen=True):
    """Nothing here depends on a participant's arm."""

    folder: str
    name: str
    protocol: str = ""
    started: str = ""
    duration: float = 0.0
    is_complete: bool = False
    remark: str = ""  # why it is not complete
    trained: frozenset[str] = frozenset()


class RecordedSession(msgspec.Struct, frozen=True):
    name: str
    runs: tuple[RecordedRun, ...]

    @property
    def started(self) -> str:
        return max(run.started for run in self.runs)

    def has_done(self, planned: PlannedRun) -> bool:
        own = (run for run in self.runs if run.name == planned.name and run.is_complete)
        return any(run.trained.issuperset(planned.train) for run in own)


def folders_in(lab: Lab, parent: Path, prefix: str = "") -> list[Path]:
    """Return the folders in one of the lab's, by name, but none that links out of the lab."""
    try:
        with os.scandir(parent) as entries:
            found = [each for each in entries if each.name.startswith(prefix) and each.is_dir()]
    except OSError:
        return []
    inside = (each for each in found if not each.is_symlink() or lab.holds(Path(each.path)))
    return [parent / name for name in sorted(each.name for each in inside)]


def sessions_of(lab: Lab, participant: Path) -> list[RecordedSession]:
    """Return the sessions that hold a run, the oldest first."""
    folders = folders_in(lab, participant, "ses-")
    sessions = [_read_session(folder, stamp_of(lab, folder)) for folder in folders]
    return sorted((each for each in sessions if each.runs), key=lambda each: each.started or "~")


def stamp_of(lab: Lab, session: Path) -> Stamp:
    stamp = []
    for run in folders_in(lab, session):
        summary, changed = run / "summary.json", 0
        with suppress(OSError):
            if not summary.is_symlink() or lab.holds(summary):
                changed = summary.stat().st_mtime_ns
        stamp.append((run.name, changed))
    return tuple(stamp)


def is_unfinished(lab: Lab, participant: Path, session: RecordedSession) -> bool:
    """Tell whether runs were still to come when a session outside a study ended."""
    last = participant / f"ses-{session.name}" / session.runs[-1].folder
    return lab.holds(last / "run.xdf") and _is_unfinished(last, session)


@lru_cache(maxsize=4096)
def _is_unfinished(last: Path, session: RecordedSession) -> bool:
    try:
        header = JournalFile(last).header
    except (RtbciError, OSError):  # the journal has been archived
        return not session.runs[-1].is_complete
    done = {run.name for run in session.runs if run.is_complete}
    return not (done.issuperset(header.agenda) and header.run and session.has_done(header.run))


@lru_cache(maxsize=16384)
def _read_session(folder: Path, stamp: Stamp) -> RecordedSession:
    summed_up = dict(stamp)
    runs = (
        _read_run(path, name, bool(summed_up[path.name]))
        for _, name, path in run_folders(folder)
        if path.name in summed_up
    )
    return RecordedSession(folder.name.removeprefix("ses-"), tuple(runs))


def _read_run(folder: Path, name: str, has_summary: bool) -> RecordedRun:
    if not has_summary:
        return RecordedRun(folder.name, name, remark="not summed up")
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        about = summary["run"]
        if not is_filed_right(folder, about["participant"], about["session"]):
            whose = f"participant {about['participant']}, session {about['session']}"
            return RecordedRun(folder.name, name, remark=f"recorded as {whose}")
        trained = (
            k for k, each in summary.items() if isinstance(each, dict) and each.get("trained")
        )
        return RecordedRun(
            folder=folder.name,
            name=name,
            protocol=str(about["protocol"]),
            started=str(about["started"]),
            duration=float(about["duration"]),
            is_complete=bool(summary["complete"]),
            remark=str(about["ended_early"] or ""),
            trained=frozenset(trained),
        )
    except (OSError, ValueError, LookupError, TypeError):
        return RecordedRun(folder.name, name, remark="its summary cannot be read")
