"""Recorded runs as a report needs them: read from their journals, and without the EEG."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rtbci.analysis.runs import check_run_names
from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.entries import Header, Stream
from rtbci.recording.finding import FoundRun, find_runs
from rtbci.recording.folders import run_folders
from rtbci.recording.order import order_of
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run, run_of
from rtbci.signals.summary import RunResults, read_run_results
from rtbci.study.roster import read_roster


@dataclass(frozen=True)
class Series:
    """A run's course in time. Times are seconds from its start."""

    run: Run  # the signals at each tick, and the phases
    levels: dict[str, Floats]  # at each tick, what the display was told; empty while blinded
    motion: Floats  # for each volume whose motion was measured: mm, and 1 if that was too much


@dataclass(frozen=True)
class RunRecord:
    folder: Path
    participant: str  # empty for a replay
    session: str  # empty for a replay
    name: str
    protocol: Protocol
    header: Header
    summary: Json  # as in summary.json
    is_blinded: bool  # then nothing may be shown of header.sham, the levels or the rewards
    series: Series | None = None

    @cached_property
    def results(self) -> RunResults:
        """Each signal's entry of the summary, as its kind reads it."""
        return read_run_results(self.protocol.signals, self.summary)

    @property
    def is_complete(self) -> bool:
        return bool(self.summary["complete"])

    @property
    def was_presented(self) -> bool:
        """Whether a display showed any feedback. A replay has none, nor has --display none."""
        return bool(self.summary["timing"].get("sample_to_screen_ms"))


def read_records(
    folder: Path,
    with_series: bool = False,
    advance: Callable[[float], None] = lambda share: None,
    names: Sequence[str] = (),
) -> tuple[list[RunRecord], list[str]]:
    """Return the runs under a folder in the order recorded, and a message for each bad one."""
    found, failures = find_runs(folder)
    found, records = runs_named(found, names), []
    for number, run in enumerate(found, 1):
        try:
            records.append(read_record(run.journal, with_series))
        except (RtbciError, OSError) as error:
            failures.append(str(error))
        advance(number / len(found))
    return _in_recorded_order(records), failures


def runs_named(found: Sequence[FoundRun], names: Sequence[str]) -> list[FoundRun]:
    """Pick runs by their name, that of their folder, or the one before a split. No names is all."""
    aliases = [(run.name, run.journal.parent.name, re.sub(r"-\d+$", "", run.name)) for run in found]
    known = dict.fromkeys(name for each in zip(*aliases, strict=True) for name in each)
    check_run_names(names, known)
    return [
        run for run, own in zip(found, aliases, strict=True) if not names or set(own) & set(names)
    ]


def read_record(path: Path, with_series: bool = False) -> RunRecord:
    journal = JournalReader(path)
    contents, result = read_contents(journal)
    run, header = run_of(contents, result), journal.header
    roster = next(filter(None, map(read_roster, journal.path.resolve().parents)), None)
    # A run that was copied out of its study cannot tell whether that has been unblinded.
    is_blinded = not roster.is_unblinded if roster else journal.could_tell_arm
    return RunRecord(
        folder=run.folder,
        participant=header.participant,
        session=header.session,
        name=run.summary["run"]["name"],
        protocol=journal.protocol,
        header=header,
        summary=run.summary,
        is_blinded=is_blinded,
        series=_series(run, contents, is_blinded) if with_series else None,
    )


def _series(run: Run, contents: Contents, is_blinded: bool) -> Series:
    names, levels = contents.journal.labels(Stream.LEVELS), contents.table(Stream.LEVELS)[:, 1:]
    motion = [(v.motion, v.has_moved) for v in contents.volumes if v.motion is not None]
    return Series(
        run=run,
        levels={} if is_blinded else dict(zip(names, levels.T, strict=True)),
        motion=np.array(motion, dtype=float).reshape(-1, 2),
    )


def _in_recorded_order(records: list[RunRecord]) -> list[RunRecord]:
    """Order sessions by their start, and their runs by number: clocks get set back."""
    parents = {record.folder.parent for record in records}
    numbers = {path: number for parent in parents for number, _, path in run_folders(parent)}
    starts = {
        parent: min(order_of(record.header) for record in records if record.folder.parent == parent)
        for parent in parents
    }
    return sorted(
        records,
        key=lambda record: (
            starts[record.folder.parent],
            record.folder.parent,
            numbers.get(record.folder, np.inf),
            order_of(record.header),
        ),
    )
