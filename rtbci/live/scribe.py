"""Keeps a journal on the disk from a thread of its own, so that no tick waits for the disk."""

import tempfile
import threading
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.recording.journal import Journal

FLUSH_EVERY_SECONDS = 0.5


class Scribe:
    def __init__(self, journal: Journal) -> None:
        self.add = journal.add
        self.path = journal.path
        self.failure = ""
        self._journal = journal
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, name="scribe", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        while not self._closing.wait(FLUSH_EVERY_SECONDS):
            try:
                self._journal.flush()
            except OSError as error:
                self.failure = f"{self.path} cannot be written: {error.strerror}"

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        try:
            self._journal.close()
        except OSError as error:
            raise RtbciError(f"{self.path}: {error.strerror}. {self._rescue()}") from error

    def _rescue(self) -> str:
        try:
            copy = Path(tempfile.mkdtemp(prefix="rtbci-rescued-")) / self.path.name
            self._journal.rescue(copy)
        except OSError:
            return "All that came before is saved. Make room on the disk, then use --resume."
        return f"The whole recording is in {copy}. Make room, move it back, then use --resume."
