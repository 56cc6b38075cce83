"""Compute a recorded run again, and compare it with its journal, tables and models."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.errors import RtbciError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run, or any folder of runs")


def main(args: Namespace) -> None:
    from rtbci.recording.finding import find_run_folders

    runs = find_run_folders(args.run)
    told: set[str] = set()
    if len(runs) <= 1:
        _verify(runs[0] if runs else args.run, told)
        return
    failures = []
    for run in runs:
        try:
            _verify(run, told)
        except RtbciError as error:
            failures.append(str(error))
    if failures:
        raise RtbciError("\n".join([f"{len(failures)} of {len(runs)} runs fail:", *failures]))


def _verify(run: Path, told: set[str]) -> None:
    from rtbci.printing import tell
    from rtbci.progress import progress_bar
    from rtbci.recompute.differences import TOLERANCE
    from rtbci.recompute.verify import verify

    with progress_bar("Verifying", total=1) as bar:
        verdict = verify(run, progress=bar.move_to)
    difference = f"The largest difference is {verdict.largest_difference:.2g}, in {verdict.where}."
    changes = "; ".join(f"{key} was {old}, is {new}" for key, (old, new) in verdict.changes.items())
    changes = f"Since the recording: {changes}." if changes else "The software is the same."
    for warning in verdict.warnings:
        if warning not in told:
            told.add(warning)
            tell(f"Warning: {warning}")
    faults = list(verdict.faults)
    if verdict.largest_difference > TOLERANCE:
        faults.append(
            f"{run}: the recomputed run differs by more than the tolerance of {TOLERANCE:g}. "
            f"{difference} {changes} Verify with the recorded versions, or report this."
        )
    if faults:
        raise RtbciError("\n".join(faults))
    if verdict.largest_difference:
        tell(f"{run}: {verdict.ticks} ticks agree within the tolerance of {TOLERANCE:g}.")
        tell(f"{difference} {changes}")
    else:
        tell(f"{run}: {verdict.ticks} ticks, identical bit for bit.")
    if not verdict.is_whole:
        tell("The file is incomplete: it breaks off after those ticks.")
    if verdict.is_journal_only:
        why = "Give the run's folder to check its" if run.is_file() else "Its folder has no"
        tell(f"Only the journal was checked. {why} tables, summary and models.")
