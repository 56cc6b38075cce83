"""Write a run's tables, summary and models again from its journal, as after a crash."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder or its run.xdf")


def main(args: Namespace) -> None:
    from rtbci.printing import tell
    from rtbci.progress import progress_bar
    from rtbci.recording.lock import LOCK_NAME, SessionLock
    from rtbci.recording.ownership import misfiled_under
    from rtbci.recording.reader import JournalFile, reading_progress
    from rtbci.recording.summary import missing_answers
    from rtbci.recording.tables import rebuild
    from rtbci.results.digest import digest

    journal = JournalFile(args.run)
    session = journal.path.resolve().parent.parent
    if (session / LOCK_NAME).exists() and journal.ending() != "closed":
        SessionLock(session).close()  # this refuses a run that is still being recorded
    # The journal is read once for the tables, and once for the tests of muscle and eyes.
    with progress_bar("Rebuilding", 1) as bar, reading_progress(bar.move_to, 2 * journal.size):
        run = rebuild(args.run)
        findings = digest(run)
    tell(findings)
    for warning in (*misfiled_under(run.journal), *missing_answers(run.folder, run.summary)):
        tell(f"Warning: {warning}")
