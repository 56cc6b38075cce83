"""A file that is only appended to, and that is put back if another program takes it away.

A sync client may replace or delete a file, or rename its folder. Outside Windows, writes then go on
without an error, into a file that has no name or another one. That file can still be read, and so
it is copied back to the path where it belongs.
"""

import errno
import os
from io import FileIO
from pathlib import Path

from rtbci.recording.folders import unused_path
from rtbci.replacing import move_into_place

_KEPT_BYTES = 16 << 20  # of the end, in memory, in case an older copy is written over the file
_BLOCK_BYTES = 1 << 20


class AppendingFile:
    """`append` is instant, and `flush` writes. After an OSError nothing is lost: try again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.restorations = 0
        path.touch(exist_ok=False)
        self._file = FileIO(path, "a+")
        self._written = 0
        self._recent, self._unwritten = bytearray(), bytearray()
        self._has_identity = self._is_same_file()  # some network drives give a file none

    def append(self, content: bytes) -> None:
        self._unwritten += content

    def flush(self, to_disk: bool) -> None:
        while self._unwritten:
            count = self._file.write(self._unwritten)
            self._written += count
            self._recent += self._unwritten[:count]
            del self._unwritten[:count]
        if to_disk:
            os.fsync(self._file.fileno())
        is_there = self._is_same_file() if self._has_identity else self.path.exists()
        if not is_there or os.fstat(self._file.fileno()).st_size != self._written:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.continue_at(self.path)
            self.restorations += 1
        del self._recent[:-_KEPT_BYTES]

    def continue_at(self, path: Path) -> None:
        """Copy all that has been written to `path`, and append there from now on."""
        partial = path.with_name(f".{path.name}.partial")
        try:
            self._copy_to(partial)
            if path.exists() and not (self._is_same_file(path) or begins_with(partial, path)):
                move_into_place(path, unused_path(path.parent, f"{path.name}.displaced", ""))
            if os.name == "nt" and self._is_same_file(path):  # it replaces no file that is open
                self._file.close()
            move_into_place(partial, path)
        finally:
            if self._file.closed:  # so that a failure can be tried again
                self._file = FileIO(path, "a+")
            partial.unlink(missing_ok=True)
        before, self._file, self.path = self._file, FileIO(path, "a+"), path
        before.close()

    def close(self) -> None:
        self._file.close()

    def _copy_to(self, path: Path) -> None:
        left = self._written - len(self._recent)
        self._file.seek(0)
        with path.open("wb") as copy:
            while left:
                if not (block := self._file.read(min(left, _BLOCK_BYTES))):
                    raise OSError(errno.EIO, "another program has cut it short")
                left -= copy.write(block)
            copy.write(self._recent)
            copy.flush()
            os.fsync(copy.fileno())

    def _is_same_file(self, path: Path | None = None) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), (path or self.path).stat())
        except (FileNotFoundError, NotADirectoryError):
            return False


def begins_with(whole: Path, part: Path) -> bool:
    """Whether one file holds all of another, from its start."""
    with whole.open("rb") as first, part.open("rb") as second:
        while block := second.read(_BLOCK_BYTES):
            if first.read(len(block)) != block:
                return False
    return True
