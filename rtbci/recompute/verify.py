"""Computes a recorded run again from its inputs, and compares it and its files."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgspec

from rtbci.classifiers.client import Classifiers
from rtbci.core.engine import Engine, RunResult
from rtbci.decisions import Decision
from rtbci.messages import Classified, Input, Job, JobDone
from rtbci.progress import one_of
from rtbci.recompute.answer_check import AnswerCheck
from rtbci.recompute.differences import TOLERANCE, LargestDifference
from rtbci.recompute.folder_check import derived_files_in, folder_faults
from rtbci.recording.contents import engine_for, read_contents
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Row, Stream
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.finding import find_run_folders
from rtbci.recording.journal import Record
from rtbci.recording.ownership import misfiled_under
from rtbci.recording.reader import JOURNAL_NAME, JournalFile, JournalReader, NoHeader
from rtbci.recording.summary import missing_answers, summarise

_COMPUTED = (Stream.SIGNALS, Stream.FEEDBACK, Stream.LEVELS, Stream.OUTPUTS)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `verify` found.

    Attributes
    ----------
    passed : bool
        Whether the run came out the same, to within 10⁻⁶, and its folder has no `faults`.
    ticks : int
        How many ticks were compared.
    largest_difference : float
        Relative to the value, or absolute for values below 1. It is 0 if every bit is the same.
    where : str
        The place of the largest difference, such as "mu at tick 17".
    is_whole : bool
        False if the journal breaks off, as when the session was killed.
    changes : dict of str to (str, str)
        The software and hardware that differ from the recording's: then, and now.
    faults : tuple of str
        A message for each file that is missing, altered or cut short.
    warnings : tuple of str
        What fails nothing, but should be known, such as a participant's folder that was renamed.
    is_journal_only : bool
        True if no tables, summary or models were checked, as the journal was given or is alone.

    Examples
    --------
    >>> verdict = rtbci.verify("replayed/01-eeg")
    >>> verdict.largest_difference, verdict.is_whole, verdict.changes
    (0.0, True, {})
    """

    ticks: int
    largest_difference: float
    where: str
    is_whole: bool
    changes: dict[str, tuple[str, str]]
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_journal_only: bool = False

    @property
    def passed(self) -> bool:
        return self.largest_difference <= TOLERANCE and not self.faults


def verify(path: str | Path, *, progress: Callable[[float], None] = lambda share: None) -> Verdict:
    """Compute a run again from the inputs in its journal, and compare with what was recorded.

    Every tick, feedback level, decision, result of slow work and summary value is compared. So
    are the tables, the summary and the models in the run's folder.

    Parameters
    ----------
    path : str or path
        A run's folder, or its run.xdf to check that alone. A folder of several runs, such as a
        session or a study, gives one verdict on them all.
    progress : callable, optional
        Is called with the share that is done, from 0 to 1.

    Returns
    -------
    Verdict

    Raises
    ------
    InputError
        If there is no run at `path`.
    RtbciError
        If the journal's checksums show that it has been altered.

    Examples
    --------
    >>> rtbci.verify("replayed/01-eeg").passed
    True
    """
    path = Path(path)
    found = find_run_folders(path)
    runs = found or [path]
    verdicts = []
    for done, run in enumerate(runs):
        advance = one_of(progress, done, len(runs))
        verdicts.append(_lost_journal(run, is_run=bool(found)) or _verify_run(run, advance))
    worst = max(verdicts, key=lambda verdict: verdict.largest_difference)
    return Verdict(
        ticks=sum(each.ticks for each in verdicts),
        largest_difference=worst.largest_difference,
        where=worst.where,
        is_whole=all(each.is_whole for each in verdicts),
        changes=worst.changes,
        faults=tuple(fault for each in verdicts for fault in each.faults),
        warnings=tuple(dict.fromkeys(text for each in verdicts for text in each.warnings)),
        is_journal_only=all(each.is_journal_only for each in verdicts),
    )


def _lost_journal(run: Path, is_run: bool) -> Verdict | None:
    """Return the verdict on a run's folder whose journal is gone, or cut before its header."""
    journal, has_files = run / JOURNAL_NAME, bool(derived_files_in(run))
    if not journal.is_file() and is_run:
        fault = "is missing"
    elif has_files and not _has_header(journal):
        fault = "has been cut short or replaced, and holds no run"
    else:
        return None
    faults = (f"{journal} {fault}. Restore it from your backup.",)
    return Verdict(
        ticks=0, largest_difference=0.0, where="", is_whole=False, changes={}, faults=faults
    )


def _has_header(journal: Path) -> bool:
    try:
        JournalFile(journal)
    except NoHeader:
        return False
    return True


def _verify_run(run: Path, progress: Callable[[float], None]) -> Verdict:
    journal = JournalReader(run)
    engine = engine_for(journal)
    with Classifiers(engine.classifiers) as classifiers, one_blas_thread():
        check = _Check(journal, engine, classifiers)
        for record in journal.records():
            check.take(record)
            progress(journal.position / journal.size)
    check.finish()
    contents, result = read_contents(journal)
    has_files = bool(derived_files_in(run))
    unanswered = missing_answers(journal.path.parent, summarise(contents, result))
    then, current = journal.header.environment, describe_environment()
    return Verdict(
        ticks=check.counts[Stream.SIGNALS],
        largest_difference=check.difference.size,
        where=check.difference.where,
        is_whole=check.is_whole,
        changes={k: (v, current.get(k, "none")) for k, v in then.items() if v != current.get(k)},
        faults=tuple(folder_faults(contents, result) if has_files else ()),
        warnings=(*misfiled_under(journal.path), *unanswered, *check.answers.warnings.values()),
        is_journal_only=not has_files,
    )


class _Check:
    """Feeds a journal's inputs to a new engine, and compares what comes out with its rows."""

    def __init__(self, journal: JournalReader, engine: Engine, classifiers: Classifiers) -> None:
        self._journal, self._engine = journal, engine
        self._recomputed: dict[Stream, deque[Row]] = defaultdict(deque)
        self._decisions: deque[Decision] = deque()
        self._jobs: dict[int, Job] = {}
        self.counts: dict[Stream, int] = defaultdict(int)
        self.difference = LargestDifference()
        self.is_whole = False
        self.answers = AnswerCheck(classifiers, self.difference)
        self._driver = Driver(engine, self._keep_row, self._keep_job, ask=self.answers.keep)

    def _keep_row(self, record: Record) -> None:
        if isinstance(record, Row):
            self._recomputed[record.stream].append(record)
        elif isinstance(record, Decision):
            self._decisions.append(record)

    def _keep_job(self, job: Job) -> None:
        self._jobs[job.number] = job

    def take(self, record: Record) -> None:
        if isinstance(record, JobDone):
            job = self._jobs.pop(record.number, None)
            self.difference.compare(record.result, job and job.work(), f"a job of {record.signal}")
        elif isinstance(record, Classified):
            self.answers.compare(record)
        if isinstance(record, Input):
            self._driver.feed(record)
        elif isinstance(record, Row) and record.stream in _COMPUTED:
            self._compare_row(record)
        elif isinstance(record, Decision):
            again = self._decisions.popleft() if self._decisions else None
            where = f"the decision at tick {record.tick}"
            self.difference.compare(msgspec.to_builtins(record), msgspec.to_builtins(again), where)
        elif isinstance(record, RunResult):
            self.is_whole = True
            self.difference.compare(_plain(record), _plain(self._engine.result()), "the summary")

    def finish(self) -> None:
        # A killed run may have saved its last inputs, and not yet what came of them.
        if self.is_whole and (self._decisions or any(self._recomputed.values())):
            self.difference.add(math.inf, "ticks that the recording lacks")

    def _compare_row(self, recorded: Row) -> None:
        self.counts[recorded.stream] += 1
        tick, waiting = self.counts[recorded.stream], self._recomputed[recorded.stream]
        if not waiting:
            self.difference.add(math.inf, f"tick {tick}, for which there are no samples")
            return
        row = waiting.popleft()
        labels = ("the timestamp", *self._journal.labels(recorded.stream))
        pairs = zip((recorded.stamp, *recorded.values), (row.stamp, *row.values), strict=True)
        for label, (then, again) in zip(labels, pairs, strict=True):
            if then != again:
                self.difference.compare(then, again, f"{label} at tick {tick}")


def _plain(result: RunResult) -> object:
    plain = msgspec.json.decode(msgspec.json.encode(result))
    for name, model in result.models.items():  # as numbers, so that the tolerance applies
        plain["models"][name]["arrays"] = {k: a.tolist() for k, a in model.unpacked().items()}
    return plain
