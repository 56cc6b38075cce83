"""The session's end of the process that reads the export folder. `worker.py` is the other."""

import math
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue

from rtbci.process.child import Child
from rtbci.process.program import Program
from rtbci.scanner.orders import Done, Finish, Measured, Order, PlaceMasks, PrepareReading, Report

FOLDER_READER: Program[None, Order, Report] = Program(
    module="rtbci.sources.fmri.folder.worker",
    name="The process that reads the volumes",
    way_out="It starts again with the next run.",
    setup=type(None),
    to_child=Order,
    to_parent=Report,
    seconds_to_close=0,  # it has nothing to save, and may hang on a network share
    environment=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
)
_STOPPED = "the process that reads the volumes has stopped. It starts again with the next run."


class FolderProcess:
    """Gives the reader its orders. `FolderRoi` owns it.

    A thread of its own waits for the reader, and calls `on_report` with each volume and warning.
    """

    def __init__(self, on_report: Callable[[Measured | str], None]) -> None:
        self._on_report = on_report
        self._answers: SimpleQueue[Done] = SimpleQueue()
        self._is_closing = False
        self._child = Child(FOLDER_READER, None)
        self._thread = threading.Thread(target=self._listen, name="folder", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def send(self, order: Order) -> None:
        self._child.send(order)

    def ask(self, order: PlaceMasks | PrepareReading | Finish, timeout: float) -> Done:
        """Send an order, and wait up to `timeout` s for its answer."""
        self.send(order)
        try:
            return self._answers.get(timeout=timeout if self.is_alive else 0)
        except Empty:
            self.close()  # or its late answer would be taken for the next one
            return Done(error="reading the export folder hangs. Check the network share.")

    def close(self) -> None:
        self._is_closing = True
        self._child.close()
        self._thread.join()

    def _listen(self) -> None:
        while not self._child.has_ended:
            for report in self._child.receive(timeout=math.inf):
                if isinstance(report, Done):
                    self._answers.put(report)
                else:
                    self._on_report(report)
        self._answers.put(Done(error=_STOPPED))
        if not self._is_closing:
            self._on_report(_STOPPED)
