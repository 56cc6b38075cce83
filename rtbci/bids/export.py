"""Exports the runs under a folder. The data set appears only when it is whole."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rtbci.bids.dataset import DESCRIPTION, write_dataset
from rtbci.bids.derivatives import describe_derivatives
from rtbci.bids.places import Place, place_runs, renamings
from rtbci.bids.run import Written, readings_of, write_run
from rtbci.errors import InputError, RtbciError, listing
from rtbci.progress import one_of
from rtbci.recording.finding import find_runs
from rtbci.recording.folders import unused_path
from rtbci.recording.ownership import misfiled_under
from rtbci.recording.reader import JournalReader, reading_progress
from rtbci.recording.track import EmptyRun
from rtbci.replacing import move_into_place
from rtbci.study.roster import Roster, find_roster

_STAGE = ".unfinished-export"
_SCRATCH = ".run"


@dataclass(frozen=True)
class Export:
    runs: int
    participants: int
    notes: list[str]
    failures: list[str]  # a message for each run that was left out


def export_bids(
    source: Path, out: Path, progress: Callable[[float], None] = lambda share: None
) -> Export:
    """Write a new data set into `out`, which must be empty or not exist."""
    found, failures = find_runs(source)
    roster = find_roster(found)
    places = place_runs(found)
    written, empty = [], []
    with _staged(out) as stage:
        for done, place in enumerate(places):
            try:
                written.append(_add_run(stage, place, roster, one_of(progress, done, len(places))))
            except EmptyRun as error:
                empty.append(str(error))
            except RtbciError as error:
                failures.append(str(error))
            except ValueError as error:  # MNE, mne-bids or pybv refuses something in this run
                failures.append(
                    f"{place.found.journal}: it could not be written as BIDS ({error}). The run "
                    "itself is unharmed. Please report this."
                )
            progress((done + 1) / len(places))
        if not written:
            raise RtbciError("\n".join([f"{source}: no run could be exported.", *failures, *empty]))
        write_dataset(stage, written, roster)
        describe_derivatives(stage)
    notes = renamings([run.place for run in written]) + [n for run in written for n in run.notes]
    notes += empty + misfiled_under(source)
    if incomplete := [run.place.stem for run in written if not run.scan["complete"]]:
        notes.append(f"Incomplete, and marked so in the scans tables: {listing(incomplete)}.")
    if any(run.has_withheld_levels for run in written):
        notes.append(
            "Arms and feedback levels are left out. To have them, export from the study's folder "
            "after `rtbci study unblind`."
        )
    return Export(len(written), len({run.place.subject for run in written}), notes, failures)


def _add_run(
    stage: Path, place: Place, roster: Roster | None, progress: Callable[[float], None]
) -> Written:
    """Write the run apart, so that a failure leaves none of it in the data set."""
    # Not with `tempfile`: on Windows, files from its folders stay their owner's alone when moved.
    scratch = unused_path(stage, _SCRATCH, "")
    scratch.mkdir()
    try:
        journal = JournalReader(place.found.journal)
        with reading_progress(progress, readings_of(journal) * journal.size):
            written = write_run(scratch, place, journal, roster)
        for file in list(scratch.rglob(f"{place.stem}_*")):
            target = stage / file.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            move_into_place(file, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return written


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    """Lend a hidden folder inside `out`, which is surely on its disk, and then move all up."""
    is_new, stage = not out.exists(), out / _STAGE
    try:
        if not is_new and (held := sorted(path.name for path in out.iterdir())):
            raise InputError(
                f"{out} already holds {listing(held)}. Nothing is overwritten: give --bids a new "
                "or empty folder."
            )
        stage.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}. Choose another --bids folder.") from error
    try:
        yield stage
        # The description last: without it, no tool takes the folder for a data set.
        for path in sorted(stage.iterdir(), key=lambda path: path.name == DESCRIPTION):
            if not path.name.startswith(_SCRATCH):  # left if a virus scanner had a file open
                move_into_place(path, out / path.name)
    except OSError as error:
        raise RtbciError(
            f"{error.filename or out}: {error.strerror or error}. The export was given up. Check "
            "the disk, and export again."
        ) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with suppress(OSError):  # it stays if it holds the data set
                out.rmdir()
