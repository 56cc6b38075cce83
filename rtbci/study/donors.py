"""Chooses the donor of a yoked run: the participant in a real arm whose feedback it replays.

`sessions` looks for a donor in every arm. If it did so only for yoked participants, the time that
this takes would show the operator who they are.
"""

from collections import Counter
from contextlib import suppress
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.contents import read_contents
from rtbci.recording.entries import Stream
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import run_of
from rtbci.study.completion import complete_run_folders
from rtbci.study.database import Enrolled, Study
from rtbci.study.tracks import Phases, donor_phases


def find_donor(
    study: Study, recipient: Enrolled, session: str, protocol: Protocol, run: PlannedRun
) -> tuple[str | None, Phases]:
    """Return a donor's ID and phases, or None and no phases while there is no donor."""
    for candidate in ranked_candidates(study, recipient):
        for path in complete_run_folders(study.folder, candidate.id, session, run):
            if phases := _read_phases(path, protocol, run):
                # A sham run is read only to be dropped: skipping it would be quicker, and would
                # show that nobody so far is in a real arm.
                return (candidate.id, phases) if _gets(study, candidate, "real") else (None, {})
    return None, {}


def ranked_candidates(study: Study, recipient: Enrolled) -> list[Enrolled]:
    """Return the other participants, the most suitable donor first.

    Real arms come first. Among those, the recipient's donor so far is preferred, then someone of
    the same stratum, then whoever has the fewest yoked recipients, then the earliest enrolled.
    """
    pairs = {(assignment.participant, assignment.donor) for assignment in study.donor_assignments}
    yoked = {each.id for each in study.participants if _gets(study, each, "yoked")}
    uses = Counter(donor for participant, donor in pairs if participant in yoked)
    return sorted(
        (each for each in study.participants if each.id != recipient.id),
        key=lambda each: (
            not _gets(study, each, "real"),
            (recipient.id, each.id) not in pairs,
            each.strata != recipient.strata,
            uses[each.id],
            each.number,
        ),
    )


def _gets(study: Study, participant: Enrolled, feedback: str) -> bool:
    """Return whether this participant's arm gets `real`, `yoked` or `control` feedback."""
    return study.design.arms[participant.arm].feedback == feedback


def _read_phases(path: Path, protocol: Protocol, run: PlannedRun) -> Phases | None:
    # In silence: a message about a damaged run would name someone in a real arm.
    with suppress(RtbciError, OSError, KeyError):
        feedback = protocol.feedback[run.feedback or ""]
        contents, result = read_contents(journal := JournalReader(path))
        shown = zip(journal.labels(Stream.LEVELS), contents.table(Stream.LEVELS).T[1:], strict=True)
        levels = dict(shown) if protocol.parameters else None
        return donor_phases(run_of(contents, result), feedback, run, protocol.update_rate, levels)
    return None
