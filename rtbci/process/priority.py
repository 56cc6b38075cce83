"""Lowering a child process's priority, so that a running session gets the processor first."""

import os
import sys
from contextlib import suppress
from pathlib import Path

NICENESS = 10
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


def lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(NICENESS)
        with suppress(OSError):  # desktop Linux weighs process sessions first, and we lead one
            Path("/proc/self/autogroup").write_text(str(NICENESS), encoding="ascii")
