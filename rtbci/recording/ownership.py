"""Whose run a folder holds. The journal decides, since folders get renamed and copied."""

from contextlib import suppress
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.recording.entries import Header
from rtbci.recording.reader import JOURNAL_NAME, JournalFile, is_journal


def is_filed_right(folder: Path, participant: str, session: str) -> bool:
    """Whether the `sub-ID/ses-ID` around a run's or a session's folder are these IDs.

    Folders with other names claim nothing, and nor does a replay, which has no IDs.
    """
    folder = folder.resolve()
    if not (folder.name.startswith("ses-") or folder.parent.name.startswith("sub-")):
        folder = folder.parent
    claims = (("sub-", folder.parent.name, participant), ("ses-", folder.name, session))
    return all(
        name.casefold() == f"{prefix}{recorded}".casefold()  # many disks ignore the case
        for prefix, name, recorded in claims
        if recorded and name.startswith(prefix)
    )


def is_misfiled(journal: Path, header: Header) -> bool:
    return not is_filed_right(journal.parent, header.participant, header.session)


def misfiled_warning(journal: Path, header: Header) -> str:
    """Return the same text for all the runs of one session, so that it can be told once."""
    return (
        f"{journal.resolve().parent.parent} holds runs that were recorded as participant "
        f"{header.participant}, session {header.session}. They count as that participant's and "
        f"session's, whatever the folder is called. Move them to "
        f"{Path(f'sub-{header.participant}', f'ses-{header.session}')}."
    )


def misfiled_under(root: Path) -> list[str]:
    """Return a warning for each session under `root` whose folder and journals differ."""
    warnings = []
    for journal in [root] if is_journal(root) else sorted(root.rglob(JOURNAL_NAME)):
        with suppress(RtbciError, OSError):  # whoever reads the run reports that
            if is_misfiled(journal, header := JournalFile(journal).header):
                warnings.append(misfiled_warning(journal, header))
    return list(dict.fromkeys(warnings))
