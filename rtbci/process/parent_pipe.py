"""The pipe on which a child process listens to its parent. It closes when the parent ends."""

import os
from pathlib import Path


def take_parent_pipe() -> int:
    """Move the pipe off the standard input, and return its file descriptor.

    On Windows, importing NumPy or SciPy hangs for as long as a thread waits on the standard input.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe
