"""The app's end of long work: a queue, with one worker process at a time."""

import threading
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import msgspec

from rtbci.app.calls import describe
from rtbci.app.work.program import WORKER, Done, Kind, Order, Progress
from rtbci.process.child import Child

SECONDS_BETWEEN_LOOKS = 0.1


class JobState(msgspec.Struct):
    stage: Literal["waiting", "working", "done"] = "waiting"
    share: float = 0.0
    result: Done | None = None


@dataclass
class _Job:
    order: Order
    stamp: object  # of its source; with another, the result is out of date
    state: JobState = field(default_factory=JobState)
    is_cancelled: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """Remembers the last job of each kind and source."""

    def __init__(self) -> None:
        self._jobs: dict[tuple[Kind, Path], _Job] = {}
        self._lock = threading.Lock()
        self._is_working = False

    def state_of(self, kind: Kind, source: Path, stamp: object) -> JobState | None:
        job = self._jobs.get((kind, source))
        is_stale = job and job.state.stage == "done" and job.stamp != stamp
        return job.state if job and not is_stale else None

    def add(self, order: Order, stamp: object) -> None:
        """Queue the order, unless the same is under way."""
        with self._lock:
            key = order.kind, order.source
            if key in self._jobs and self._jobs[key].state.stage != "done":
                return
            self._jobs.pop(key, None)
            self._jobs[key] = _Job(order, stamp)
            if not self._is_working:
                self._is_working = True
                threading.Thread(target=self._work, name="jobs", daemon=True).start()

    def cancel(self, kind: Kind, source: Path) -> None:
        with self._lock:
            if job := self._jobs.pop((kind, source), None):
                job.is_cancelled.set()

    def drop_waiting(self) -> None:
        with self._lock:
            self._jobs = {k: job for k, job in self._jobs.items() if job.state.stage != "waiting"}

    def _work(self) -> None:
        while job := self._take_next():
            try:
                job.state.result = _follow(job)
            except Exception as error:  # the jobs behind it must still be done
                job.state.result = Done(faults=[describe(error)])
            job.state.stage = "done"

    def _take_next(self) -> _Job | None:
        with self._lock:
            job = next((j for j in self._jobs.values() if j.state.stage == "waiting"), None)
            if job:
                job.state.stage = "working"
            self._is_working = job is not None
            return job


def _follow(job: _Job) -> Done | None:
    with closing(Child(WORKER, job.order)) as worker:
        while not job.is_cancelled.wait(SECONDS_BETWEEN_LOOKS):
            for message in worker.receive():
                if not isinstance(message, Progress):
                    return message
                job.state.share = message.share
            if error := worker.error:
                raise error
    return None
