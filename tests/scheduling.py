"""Which worker runs which test file, so that the cores stay busy and live tests stay on time.

Tests in real time mostly wait, but need a core promptly. The others only compute. So two workers
compute from the start, at low priority, while the rest run the tests in real time and then join in.
A worker runs a whole file, so that the file's fixtures are made once.
"""

import os
import re
from functools import cache
from pathlib import Path

from xdist.scheduler import LoadFileScheduling

TESTS = Path(__file__).parent
COMPUTING_WORKERS = ("gw0", "gw1")
NICENESS = 5  # with more, a long test could starve until its timeout

# In both tables the folders with the longest files come first, so that the workers end together.
REAL_TIME = (
    *("live", "app", "console", "display", ".", "classifiers"),
    *("preflight", "sources", "outputs", "process"),
)
LONG_COMPUTING = ("analysis", "study", "results", "scanner", "report", "recompute", "cleaning")
# A file in any other folder is in real time if it uses one of these.
REAL_TIME_TOOLS = re.compile(
    r"\b(session_arguments|Sender|Session|started|sleep|wait_for|virtual_screen)\(|pylsl|browser"
)


def _folder(file):
    return file.parent.relative_to(TESTS).as_posix()


@cache
def is_real_time(file):
    if not file.is_relative_to(TESTS) or _folder(file) in REAL_TIME:
        return True
    return bool(REAL_TIME_TOOLS.search(file.read_text(encoding="utf-8")))


@cache
def _rank(file):
    folders = (*REAL_TIME, *LONG_COMPUTING)
    is_listed = file.is_relative_to(TESTS) and _folder(file) in folders
    return not is_real_time(file), folders.index(_folder(file)) if is_listed else len(folders), file


def lower_priority():
    """Raising it again takes privileges, so the worker must get no more tests in real time."""
    if hasattr(os, "nice"):
        os.nice(max(0, NICENESS - os.nice(0)))


class RealTimeFirst(LoadFileScheduling):
    def _assign_work_unit(self, node):
        files = {self.config.rootpath / name: name for name in self.workqueue}
        waiting = sorted(files, key=_rank)
        given = [self.config.rootpath / name for name in self.assigned_work[node]]
        has_spare_workers = len(self.nodes) > len(COMPUTING_WORKERS)
        is_computing = has_spare_workers and node.gateway.id in COMPUTING_WORKERS
        if is_computing or not all(map(is_real_time, given)):
            waiting = [file for file in waiting if not is_real_time(file)]
        if not waiting:
            node.shutdown()
            return
        self.workqueue.move_to_end(files[waiting[0]], last=False)
        super()._assign_work_unit(node)
