"""Computes a recorded run again from its inputs, and compares."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgspec

from rtbci.core.engine import RunResult
from rtbci.messages import Input, Job, JobDone
from rtbci.recording.contents import engine_for
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Row, Stream
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.journal import Record
from rtbci.recording.reader import JournalReader

TOLERANCE = 1e-6  # relative to a value, or absolute for values below 1
_COMPUTED = (Stream.SIGNALS, Stream.FEEDBACK, Stream.LEVELS)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `verify` found.

    Attributes
    ----------
    passed : bool
        Whether the run came out the same, to within 10⁻⁶.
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

    @property
    def passed(self) -> bool:
        return self.largest_difference <= TOLERANCE


def verify(path: str | Path, *, progress: Callable[[float], None] = lambda share: None) -> Verdict:
    """Compute a run again from the inputs in its journal, and compare with what was recorded.

    Every tick, feedback level, result of slow work and summary value is compared.

    Parameters
    ----------
    path : str or path
        A run's folder, or its run.xdf.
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
    journal = JournalReader(Path(path))
    check = _Check(journal)
    with one_blas_thread():
        for record in journal.records():
            check.take(record)
            progress(journal.position / journal.size)
    check.finish()
    then, current = journal.header.environment, describe_environment()
    return Verdict(
        ticks=check.counts[Stream.SIGNALS],
        largest_difference=check.largest,
        where=check.where,
        is_whole=check.is_whole,
        changes={k: (v, current.get(k, "none")) for k, v in then.items() if v != current.get(k)},
    )


class _Check:
    """Feeds a journal's inputs to a new engine, and compares what comes out with its rows."""

    def __init__(self, journal: JournalReader) -> None:
        self._journal = journal
        self._engine = engine_for(journal)
        self._recomputed: dict[Stream, deque[Row]] = defaultdict(deque)
        self._jobs: dict[int, Job] = {}
        self.counts: dict[Stream, int] = defaultdict(int)
        self.largest, self.where = 0.0, ""
        self.is_whole = False
        self._driver = Driver(self._engine, self._keep_row, self._keep_job)

    def _keep_row(self, record: Record) -> None:
        if isinstance(record, Row):
            self._recomputed[record.stream].append(record)

    def _keep_job(self, job: Job) -> None:
        self._jobs[job.number] = job

    def take(self, record: Record) -> None:
        if isinstance(record, JobDone):
            job = self._jobs.pop(record.number, None)
            self._compare(record.result, job and job.work(), f"a job of {record.signal}")
        if isinstance(record, Input):
            self._driver.feed(record)
        elif isinstance(record, Row) and record.stream in _COMPUTED:
            self._compare_row(record)
        elif isinstance(record, RunResult):
            self.is_whole = True
            self._compare(_plain(record), _plain(self._engine.result()), "the summary")

    def finish(self) -> None:
        # A killed run may have saved its last inputs, and not yet what came of them.
        if self.is_whole and any(self._recomputed.values()):
            self._differ(math.inf, "ticks that the recording lacks")

    def _compare_row(self, recorded: Row) -> None:
        self.counts[recorded.stream] += 1
        tick, waiting = self.counts[recorded.stream], self._recomputed[recorded.stream]
        if not waiting:
            self._differ(math.inf, f"tick {tick}, for which there are no samples")
            return
        row = waiting.popleft()
        labels = ("the timestamp", *self._journal.labels(recorded.stream))
        pairs = zip((recorded.stamp, *recorded.values), (row.stamp, *row.values), strict=True)
        for label, (then, again) in zip(labels, pairs, strict=True):
            if then != again:
                self._compare(then, again, f"{label} at tick {tick}")

    def _compare(self, then: object, again: object, where: str) -> None:
        if isinstance(then, dict) and isinstance(again, dict):
            # A later release may add to a summary, but not change it.
            for key in then:
                self._compare(then[key], again.get(key), f"{where}, {key}")
        elif isinstance(then, list) and isinstance(again, list) and len(then) == len(again):
            if then == again:  # a template has a million numbers
                return
            for one, other in zip(then, again, strict=True):
                self._compare(one, other, where)
        elif isinstance(then, float) and isinstance(again, float):
            if not (math.isnan(then) and math.isnan(again)):
                difference = abs(then - again) / max(abs(then), 1.0)
                self._differ(math.inf if math.isnan(difference) else difference, where)
        elif then != again:
            self._differ(math.inf, where)

    def _differ(self, difference: float, where: str) -> None:
        if difference > self.largest:
            self.largest, self.where = difference, where


def _plain(result: RunResult) -> object:
    plain = msgspec.json.decode(msgspec.json.encode(result))
    for name, model in result.models.items():  # as numbers, so that the tolerance applies
        plain["models"][name]["arrays"] = {k: a.tolist() for k, a in model.unpacked().items()}
    return plain
