"""The process that reads the export folder. Parsing DICOM in a thread would hold up the ticks."""

from collections.abc import Callable

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.process.parent import Parent, serve
from rtbci.scanner.live_run import LiveRun
from rtbci.scanner.mask_files import read_image
from rtbci.scanner.orders import (
    BeginReading,
    Done,
    Finish,
    Order,
    PlaceMasks,
    PrepareReading,
    Report,
)
from rtbci.scanner.placement_files import save_placement
from rtbci.scanner.placing import place_masks
from rtbci.sources.fmri.folder.process import FOLDER_READER

POLL_SECONDS = 0.01


class Worker:
    """Carries out the session's orders, and between them looks for new volumes."""

    def __init__(self, report: Callable[[Report], None]) -> None:
        self._report = report
        self._run: LiveRun | None = None

    def obey(self, order: Order) -> None:
        try:
            match order:
                case BeginReading(start, dummies) if self._run:
                    self._run.numbering.begin(start, dummies)
                case PlaceMasks(masks, reference, folder):
                    placed = place_masks(masks, read_image(reference, "the reference image"))
                    self._report(Done(tuple(save_placement(placed, folder))))
                case PrepareReading():
                    self._run = None
                    self._run = LiveRun(order, self._report)
                    self._report(Done())
                case Finish(folder):
                    self.look()
                    run, self._run = self._run, None
                    lines = (run.save_rois(folder) if folder else run.missing()) if run else []
                    self._report(Done(tuple(lines)))
        except Exception as error:
            self._report(Done(error=_cause(error)))

    def look(self) -> None:
        if run := self._run:
            try:
                run.step(now())
            except Exception as error:  # the next volume may be sound
                run.warn(f"a volume is left out: {_cause(error)}")


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    # Only the type: a library's message can quote a path or a header.
    return f"{getattr(error, 'strerror', None) or type(error).__name__}."


def main(_: None, parent: Parent[Order, Report]) -> None:
    worker = Worker(parent.send)
    parent.ready()
    while parent.is_there():
        orders = parent.receive(timeout=POLL_SECONDS)
        for order in orders:
            worker.obey(order)
        if not orders:
            worker.look()


if __name__ == "__main__":
    serve(FOLDER_READER, main)
