"""The versions of rtbci's computation.

A run must verify for ever, so a computation that is found wrong is not replaced. Its correction
applies from a new version on, and each journal's header says which version made it.
docs/journal.md lists what each one changed.
"""

from enum import IntEnum


class Computation(IntEnum):
    FIRST = 1  # release 0.1
    SECOND = 2


LATEST = max(Computation)
