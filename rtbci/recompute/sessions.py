"""Chooses the runs of a session's folder for a replay, and says which it leaves out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rtbci.errors import InputError, listing
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, pick_runs
from rtbci.recording.contents import read_contents
from rtbci.recording.folders import run_folders
from rtbci.recording.reader import JOURNAL_NAME, JournalReader, NoHeader


@dataclass(frozen=True)
class RecordedRun:
    """One folder of a session."""

    folder: Path
    name: str  # in the protocol
    is_complete: bool
    has_phases: bool
    parameters: dict[str, str]  # as given at its start
    parameters_after: dict[str, str]
    set_by_operator: list[str]  # the parameters that were changed while it ran
    warnings: list[str] = field(default_factory=list)


def are_sessions(paths: Sequence[Path]) -> bool:
    """Tell whether these are sessions' folders. Refuse a mix with recordings, or a wider folder."""
    folders = [path for path in paths if path.is_dir() and not (path / JOURNAL_NAME).exists()]
    sessions = [path for path in folders if any(path.glob(f"[0-9]*-*/{JOURNAL_NAME}"))]
    for folder in folders:
        if folder not in sessions and (inside := min(folder.rglob(JOURNAL_NAME), default=None)):
            raise InputError(
                f"{folder} is not one session's folder. Give those of the sessions to replay, "
                f"such as {inside.parent.parent}."
            )
    if sessions and (others := [path for path in paths if path not in sessions]):
        raise InputError(
            f"{others[0]} is no session's folder, but {sessions[0]} is. Give either sessions' "
            "folders, or one recording for each run."
        )
    return bool(sessions)


def runs_of_sessions(
    sessions: Sequence[Path], plan: Sequence[PlannedRun], wanted: Sequence[str] | None
) -> list[RecordedRun]:
    """Return the runs to replay, in recorded order. The first also warns of those left out."""
    planned = {run.name: run for run in pick_runs(plan, wanted)}
    chosen: list[RecordedRun] = []
    left_out: list[str] = []
    for session in sessions:
        recorded = [run for run in _read(session, left_out) if not wanted or run.name in planned]
        takes: Counter[str] = Counter()
        for run in recorded:
            if run.name not in planned:
                raise InputError(
                    f"{run.folder} is the run '{run.name}', which the protocol lacks. It has "
                    f"{listing(planned)}. Pick from those with --runs, or give the runs' own "
                    "folders, which take the protocol's runs in order."
                )
            if cause := _why_left_out(run, recorded, planned[run.name]):
                left_out.append(f"{run.folder} is left out: {cause}.")
                continue
            takes[run.name] += 1
            run.warnings.extend(_warnings(run, takes[run.name]))
            chosen.append(run)
    if not chosen:
        what = f"run called {listing(wanted)}" if wanted else "run"
        raise InputError(
            f"{listing(sessions)}: there is no {what} to replay. "
            + " ".join([*left_out[:3], "Check the folder, and --runs."])
        )
    absent = [name for name in planned if wanted and name not in {run.name for run in chosen}]
    left_out += [f"--runs: '{name}' has no recording that can be replayed." for name in absent]
    chosen[0].warnings[:0] = left_out
    return chosen


def values_at_start(protocol: Protocol, run: RecordedRun, before: RecordedRun) -> dict[str, str]:
    """Return the recorded values that a run starts with, in a replay that has come to it.

    A staircase or a measure follows the replay's own signals. So its recorded value is taken only
    if it is not the one that the run before ended with, as when the operator has set it.
    """
    return {
        name: text
        for name, text in run.parameters.items()
        if (own := protocol.parameters.get(name))
        and not ((own.staircase or own.measure) and before.parameters_after.get(name) == text)
    }


def _read(session: Path, left_out: list[str]) -> Iterator[RecordedRun]:
    for _, _, folder in run_folders(session):
        if not (folder / JOURNAL_NAME).is_file():
            left_out.append(f"{folder} is left out: it has no {JOURNAL_NAME}.")
            continue
        try:
            journal = JournalReader(folder)
        except NoHeader:
            left_out.append(f"{folder} is left out: its {JOURNAL_NAME} holds no run.")
            continue
        contents, result = read_contents(journal)
        assert journal.header.run is not None  # or it would have had no result
        changes = result.decisions.changes if result.decisions else ()
        yield RecordedRun(
            folder,
            journal.header.run.name,
            is_complete=contents.end is not None and not contents.end.reason,
            has_phases=any(event.start < result.samples for event in result.events),
            parameters=journal.header.parameters,
            parameters_after=dict(result.decisions.given) if result.decisions else {},
            set_by_operator=sorted({each.name for each in changes if each.cause == "operator"}),
        )


def _why_left_out(run: RecordedRun, session: Sequence[RecordedRun], planned: PlannedRun) -> str:
    if run.is_complete:
        return ""
    if whole := [each for each in session if each.name == run.name and each.is_complete]:
        return f"it did not finish, and {whole[-1].folder.name} is a complete recording of that run"
    if not run.has_phases:
        return "it ended before its first phase"
    return f"it did not finish, and so cannot train {listing(planned.train)}" * bool(planned.train)


def _warnings(run: RecordedRun, take: int) -> Iterator[str]:
    if take > 1:
        yield f"{run.folder} is recording {take} of the run '{run.name}', and is replayed too."
    if run.set_by_operator:
        yield (
            f"{run.folder}: the operator changed {listing(run.set_by_operator)} during this run. "
            "The replay does not repeat that."
        )
