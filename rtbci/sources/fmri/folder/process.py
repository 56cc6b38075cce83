"""The session's end of the process that reads the export folder."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

from rtbci.scanner.orders import Done, Finish, Measured, Order, Prepare

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STOPPED = "the process that reads the volumes has stopped. It starts again with the next run."


class FolderProcess:
    def __init__(self, hear: Callable[[Measured | str], None]) -> None:
        self._hear = hear
        self._answers: SimpleQueue[Done] = SimpleQueue()
        self._is_closing = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rtbci.sources.fmri.folder.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self._thread = threading.Thread(target=self._listen, name="folder", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def send(self, order: Order) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # its end is reported by the listener
            self._process.stdin.write(pickle.dumps(order))
            self._process.stdin.flush()

    def ask(self, order: Prepare | Finish, timeout: float) -> Done:
        self.send(order)
        try:
            return self._answers.get(timeout=timeout if self.is_alive else 0)
        except Empty:
            self.close()  # or its late answer would be taken for the next one
            return Done(error="reading the export folder hangs. Check the network share.")

    def close(self) -> None:
        self._is_closing = True
        self._process.kill()
        self._thread.join()
        with suppress(OSError), self._process:
            pass  # closes the pipes, and waits

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                report = pickle.load(self._process.stdout)
                if isinstance(report, Done):
                    self._answers.put(report)
                else:
                    self._hear(report)
        self._answers.put(Done(error=_STOPPED))
        if not self._is_closing:
            self._hear(_STOPPED)
