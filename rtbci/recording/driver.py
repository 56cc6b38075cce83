"""The one place that steps the engine, for a live run, a replay and `verify` alike."""

from collections import deque
from collections.abc import Callable

from rtbci.classifiers.client import Classifiers
from rtbci.core.engine import Engine
from rtbci.messages import Computed, Deferred, Input, Job, JobDone, Output, Query, Samples
from rtbci.recording.journal import Record, records_of


def _ignore(_: object) -> None:
    return


class Driver:
    """Feeds inputs to an engine, and hands each output to whoever deals with it.

    The callers differ only in what they give here. A new sort of output is added once, in
    `hand_on` and `records_of`, and is then journalled, replayed and verified.

    Parameters
    ----------
    engine : Engine
    record : callable
        Gets each input, and then the records that it led to: a journal's `add`.
    start_job : callable
        Gets slow work. Its result must come back through `feed`, as a `JobDone`.
    present : callable
        Gets each tick and decision before it is recorded, since the participant is waiting for it.
    ask : callable
        Gets each query to a lab's own classifier. The answer must come back through `feed` too.
    defer : callable
        Gets the ends of ticks, from an engine that defers. What they give goes to `hand_on`.
    """

    def __init__(
        self,
        engine: Engine,
        record: Callable[[Record], None] = _ignore,
        start_job: Callable[[Job], None] = _ignore,
        present: Callable[[Computed], None] | None = None,
        ask: Callable[[Query], None] = _ignore,
        defer: Callable[[Deferred], None] = _ignore,
    ) -> None:
        self._ask, self._defer = ask, defer
        self._engine, self._record = engine, record
        self._start_job, self._present = start_job, present or _ignore

    def feed(self, message: Input) -> None:
        self._record(message)
        for output in self._engine.step(message):
            self.hand_on(output)

    def hand_on(self, output: Output) -> None:
        if isinstance(output, Job):
            self._start_job(output)
        elif isinstance(output, Query):
            self._ask(output)
        elif isinstance(output, Deferred):
            self._defer(output)
        else:
            self._present(output)
            for record in records_of(output):
                self._record(record)


class OfflineDriver:
    """A `Driver` for which nobody waits, so that slow work is done on the spot."""

    def __init__(
        self,
        engine: Engine,
        record: Callable[[Record], None],
        present: Callable[[Computed], None],
        classifiers: Classifiers,
    ) -> None:
        self._jobs: deque[Job] = deque()
        self._queries: deque[Query] = deque()
        self._engine, self._classifiers = engine, classifiers
        self._driver = Driver(engine, record, self._jobs.append, present, self._queries.append)

    def feed(self, message: Input) -> None:
        # In a live run, a classifier's answer comes between two ticks. So it must here.
        while (
            self._engine.classifiers
            and isinstance(message, Samples)
            and (count := max(1, self._engine.samples_missing)) < len(message.stamps)
        ):
            self._feed_and_work(Samples(message.stamps[:count], message.data[:count]))
            message = Samples(message.stamps[count:], message.data[count:])
        self._feed_and_work(message)

    def _feed_and_work(self, message: Input) -> None:
        self._driver.feed(message)
        while self._queries:
            self._driver.feed(self._classifiers.answer(self._queries.popleft()))
        while self._jobs:
            job = self._jobs.popleft()
            self._driver.feed(JobDone(job.signal, job.number, job.work()))
