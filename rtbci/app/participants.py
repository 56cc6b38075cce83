"""The Participants tab's requests: what was recorded, and the long work on it."""

from pathlib import Path

import msgspec
from fastapi import Response

from rtbci.app.calls import Calls
from rtbci.app.lab import Lab
from rtbci.app.recorded import RecordedRun, folders_in, sessions_of, stamp_of
from rtbci.app.reports import REPORT, report_response
from rtbci.app.roster import Person, group_folder, read_person
from rtbci.app.running import RunningSession
from rtbci.app.starting import Who
from rtbci.app.work.jobs import Jobs, JobState
from rtbci.app.work.program import Kind, Order
from rtbci.errors import InputError
from rtbci.recording.folders import clean_ids, session_folder, unused_path
from rtbci.study.database import holds_study


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A study, a participant, or one of their sessions."""

    study: str
    participant: str = ""
    session: str = ""


class Wanted(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kind: Kind
    source: Source


class SessionEntry(msgspec.Struct):
    name: str
    runs: tuple[RecordedRun, ...]
    report: str


class History(msgspec.Struct):
    person: Person
    sessions: list[SessionEntry]


class Work(msgspec.Struct):
    report: str  # its address, if there is one that is newer than every run
    jobs: dict[Kind, JobState | None]


def routes(lab: Lab) -> Calls:
    calls = Calls()
    jobs, curves = Jobs(), Jobs()  # a curve must not wait behind the export of a whole study

    @calls.call("participants/history")
    def history(who: Who) -> History:
        person = read_person(lab, who.study, who.participant_id)
        folder = _folder_of(lab, Source(who.study, person.id))
        entries = []
        for session in sessions_of(lab, folder):
            own = folder / f"ses-{session.name}"
            report = _report_in(lab, own, _changes(lab, own))
            entries.append(SessionEntry(session.name, session.runs, report))
        return History(person, entries)

    @calls.call("participants/curve")
    def curve(who: Who) -> JobState:
        folder = _folder_of(lab, Source(who.study, who.participant_id))
        changes = _changes(lab, folder)
        if not curves.state_of("curve", folder, changes):
            curves.drop_waiting()  # of participants that were only passed on the way here
            curves.add(Order("curve", lab.tree(folder)), changes)
        return curves.state_of("curve", folder, changes) or JobState()

    @calls.call("work/state")
    def work_state(source: Source) -> Work:
        changes = _changes(lab, folder := _folder_of(lab, source))
        kinds: tuple[Kind, ...] = ("report", "verify", "export")
        states = {kind: jobs.state_of(kind, folder, changes) for kind in kinds}
        return Work(_report_in(lab, folder, changes), states)

    @calls.call("work/start")
    def start_work(wanted: Wanted) -> None:
        folder = lab.tree(_folder_of(lab, wanted.source))
        _check_not_recording(lab, folder)
        out = None
        if wanted.kind == "export":
            name = "_".join(folder.relative_to(lab.root).parts) or "study"
            out = lab.path(unused_path(lab.path("exports"), name, ""))
        jobs.add(Order(wanted.kind, folder, out), _changes(lab, folder))

    @calls.call("work/cancel")
    def cancel_work(wanted: Wanted) -> None:
        jobs.cancel(wanted.kind, _folder_of(lab, wanted.source))

    @calls.get("/reports/{path:path}")
    def report(path: str) -> Response:
        return report_response(lab, path)

    return calls


def _folder_of(lab: Lab, source: Source) -> Path:
    folder = group_folder(lab, source.study)
    if not source.participant:
        if not holds_study(folder):
            raise InputError("This is no study. Choose a study or a participant.")
        return folder
    session = session_folder(folder, *clean_ids(source.participant, source.session or "01"))
    return lab.path(session if source.session else session.parent)


def _changes(lab: Lab, folder: Path) -> list[int]:
    """Return when each run under a folder was summed up, in nanoseconds."""
    if folder.name.startswith("ses-"):
        return [changed for _, changed in stamp_of(lab, folder)]
    below = folders_in(lab, folder, "ses-" if folder.name.startswith("sub-") else "sub-")
    return [changed for each in below for changed in _changes(lab, each)]


def _report_in(lab: Lab, folder: Path, changes: list[int]) -> str:
    file = folder / REPORT
    if lab.holds(file) and file.is_file() and file.stat().st_mtime_ns >= max(changes, default=0):
        return f"reports/{file.relative_to(lab.root).as_posix()}"
    return ""


def _check_not_recording(lab: Lab, folder: Path) -> None:
    if (status := RunningSession(lab).status()) and status.is_running:
        about = status.about
        live = session_folder(lab.path(about.study), about.participant, about.session)
        if live.is_relative_to(folder):
            raise InputError(
                f"Session {about.session} of {about.participant} is still open. End it first."
            )
