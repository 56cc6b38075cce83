"""Lets one process at a time record into a session's folder."""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from rtbci.errors import InputError
from rtbci.recording.folders import make_folder

LOCK_NAME = ".lock"


class SessionLock:
    """The operating system holds the lock, and so frees it when the process dies."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._made = [path for path in (folder, *folder.parents) if not path.exists()]
        self._lock = self._acquire()

    def renew(self) -> None:
        """Lock the folder again if it was made anew, after another program took it away."""
        if not (self._folder / LOCK_NAME).exists():
            moved, self._lock = self._lock, self._acquire()
            moved.release()

    def close(self) -> None:
        """Unlock. A session that recorded nothing leaves no folder behind."""
        if not self._lock.is_locked:
            return
        with suppress(OSError):  # Windows deletes no open file, so there `release` does it
            if self._made and [path.name for path in self._folder.iterdir()] == [LOCK_NAME]:
                (self._folder / LOCK_NAME).unlink()
        self._lock.release()
        with suppress(OSError):
            for path in self._made:
                path.rmdir()

    def _acquire(self) -> FileLock:
        lock = FileLock(make_folder(self._folder) / LOCK_NAME, timeout=0, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{self._folder} is in use: another rtbci is recording this session. Go on there, "
                "or stop it first."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self._folder}: {error.strerror}. Choose another --out folder."
            ) from error
        return lock
