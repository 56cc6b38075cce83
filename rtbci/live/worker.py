"""A thread that works beside the processing thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

T = TypeVar("T")


class Worker(Generic[T]):
    """Does pieces of work one after the other, and keeps the results until they are taken.

    A thread will do: the work is mostly large LAPACK calls, which release the interpreter.
    """

    def __init__(self, name: str) -> None:
        self._pool = ThreadPoolExecutor(1, thread_name_prefix=name)
        self._untaken: deque[Future[T]] = deque()

    def start(self, work: Callable[[], T]) -> None:
        self._untaken.append(self._pool.submit(work))

    def start_unawaited(self, work: Callable[[], None]) -> None:
        """Start work that has no result, and whose failure does no harm."""
        self._pool.submit(work)

    def take(self, timeout: float | None = 0.0) -> list[T]:
        """Return the results that are ready, after waiting up to `timeout` for all of them.

        An exception in the work is raised here.
        """
        if self._untaken and (timeout is None or timeout > 0):
            wait([self._untaken[-1]], timeout)
        results = []
        while self._untaken and self._untaken[0].done():
            results.append(self._untaken.popleft().result())
        return results

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
