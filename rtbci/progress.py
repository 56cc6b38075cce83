"""A progress bar on standard error, for terminals only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.progress import Progress, TaskID

from rtbci.printing import are_terminals


@dataclass(frozen=True)
class ProgressBar:
    progress: Progress
    task: TaskID

    def advance(self, amount: float) -> None:
        self.progress.advance(self.task, amount)

    def move_to(self, done: float) -> None:
        self.progress.update(self.task, completed=done)


def one_of(progress: Callable[[float], None], done: int, count: int) -> Callable[[float], None]:
    """Return what hears the share of one piece of work, when `done` of `count` came before it."""
    return lambda share: progress((done + share) / count)


@contextmanager
def progress_bar(title: str, total: float, is_wanted: bool = True) -> Iterator[ProgressBar]:
    """Show a bar while the block runs, if it is wanted and standard error is a terminal."""
    is_shown = is_wanted and are_terminals(sys.stderr)
    console = Console(stderr=True, quiet=not is_shown)
    with Progress(console=console, transient=True, disable=not is_shown) as progress:
        yield ProgressBar(progress, progress.add_task(title, total=total))
