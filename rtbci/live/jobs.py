"""Slow work, done beside the processing thread."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from rtbci.messages import Job, JobDone, Json


class JobThread:
    """Results come back in the order in which the jobs were handed in."""

    def __init__(self) -> None:
        # A thread will do: the work is large LAPACK calls, which release the interpreter.
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="job")
        self._running: deque[tuple[Job, Future[Json]]] = deque()

    def start(self, job: Job) -> None:
        self._running.append((job, self._pool.submit(job.work)))

    def finished(self) -> list[JobDone]:
        done = []
        while self._running and self._running[0][1].done():
            job, future = self._running.popleft()
            done.append(JobDone(job.signal, job.number, future.result()))
        return done

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
