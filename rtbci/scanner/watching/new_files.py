"""Finds the files that appear or change under a folder.

An export folder is often a network share, which gives no notice of changes, so it is polled. It can
also hold too many old files to look at on each poll. So what changed lately is looked at every
time, and everything else in turn, for a millisecond or so of each poll.
"""

import os
import time
from collections import deque
from pathlib import Path

from rtbci.errors import InputError

MOST_FILES = 500_000
BUSY_SECONDS = 3.0  # what changed this recently is looked at on every poll
SWEEP_SECONDS = 0.001  # of each poll, for looking at everything else in turn
SAME_MTIME_SECONDS = 2.0  # a folder's time can be this coarse, so it is listed anyway
CACHED_SECONDS = 12.0  # Windows keeps a share's listings and times for 10 s
LISTING_SHARE = 0.1  # of the time, for listing a folder whose time has not changed

Signature = tuple[int, int]  # the time of the last change, and the size


class NewFiles:
    """Watches a folder and all below it. The folder need not exist yet.

    A file that is there at the start is reported only if it changes later.
    """

    def __init__(self, root: Path) -> None:
        self._root = str(root)
        self._files: dict[str, Signature | None] = {}
        self._folders: dict[str, Signature | None] = {self._root: None}
        self._list_at: dict[str, float] = {}
        self._busy: dict[str, float] = {}  # until when
        # Two queues, so that a new series' folder does not wait its turn among all the old files.
        self._turns: tuple[deque[str], deque[str]] = (deque(), deque())  # files, folders
        self._look_at_folder(self._root, [])
        self._busy.clear()
        self._polled_at = time.monotonic()
        self.hidden_seconds = 0.0  # for which a file of the last poll must have been there unseen
        if len(self._files) > MOST_FILES:
            raise InputError(
                f"the export folder holds more than {MOST_FILES:,} files. "
                "Move old scans out of it, or give a subfolder as `path`."
            )

    def poll(self) -> list[Path]:
        """Return the files that have appeared or changed since they were last looked at."""
        changed: list[str] = []
        clock = time.monotonic()
        self._busy = {path: until for path, until in self._busy.items() if until > clock}
        for path in [self._root, *self._busy]:
            self._look_at(path, changed)
        for turns in self._turns:
            stop = time.monotonic() + SWEEP_SECONDS
            for _ in range(len(turns)):
                turns.rotate(-1)
                self._look_at(turns[-1], changed)
                if time.monotonic() > stop:
                    break
        self._time_hiding(changed, clock)
        return [Path(path) for path in dict.fromkeys(changed)]

    def _time_hiding(self, changed: list[str], began: float) -> None:
        """Files that show up together, but were written further apart than two polls, were hidden.

        Their times are compared only with each other, since the share has a clock of its own.
        """
        written = [signature[0] / 1e9 for path in changed if (signature := self._files[path])]
        spread = max(written, default=0.0) - min(written, default=0.0)
        self.hidden_seconds = max(0.0, spread - (time.monotonic() - self._polled_at))
        self._polled_at = began

    def _look_at(self, path: str, changed: list[str]) -> None:
        if path in self._folders:
            self._look_at_folder(path, changed)
        elif (signature := _signature(path)) != self._files.get(path):
            self._files[path] = signature
            if signature:
                self._busy[path] = time.monotonic() + BUSY_SECONDS
                changed.append(path)

    def _look_at_folder(self, folder: str, changed: list[str]) -> None:
        began, signature = time.monotonic(), _signature(folder)
        is_changed = signature != self._folders[folder]
        if not is_changed and began < self._list_at.get(folder, 0.0):
            return
        self._folders[folder] = signature
        if is_changed:
            self._busy[folder] = began + CACHED_SECONDS
        try:
            with os.scandir(folder) as entries:
                new = [e for e in entries if e.path not in self._files and e.name[0] != "."]
            kinds = [(entry.path, entry.is_dir(follow_symlinks=False)) for entry in new]
        except OSError:  # not there yet, or the share is away for a moment
            kinds = []
        pause = (time.monotonic() - began) / LISTING_SHARE
        self._list_at[folder] = began + pause + (0 if folder in self._busy else SAME_MTIME_SECONDS)
        for path, is_folder in kinds:
            if path in self._folders or len(self._files) > MOST_FILES:
                continue
            self._busy[folder] = began + CACHED_SECONDS  # its own time may be an old, cached one
            self._list_at[folder] = began + pause
            (self._folders if is_folder else self._files)[path] = None
            self._turns[is_folder].append(path)
            self._look_at(path, changed)


def _signature(path: str) -> Signature | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
