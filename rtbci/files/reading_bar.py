"""The progress bar of one pass through a recording."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import parent_process

FEWEST_BYTES = 50_000_000  # fewer are read before a bar could be seen


@contextmanager
def reading_bar(total: float, size: int) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes how much of `total` is done. The pass reads `size` bytes."""
    if size < FEWEST_BYTES or parent_process():  # a worker's parent has a bar of its own
        yield lambda done: None
        return
    from rtbci.progress import progress_bar

    with progress_bar("Reading", total) as bar:
        yield bar.move_to
