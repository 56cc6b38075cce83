"""Any ROI source, with its readings checked before they reach the engine and the journal."""

from pathlib import Path

from rtbci.messages import Note
from rtbci.protocol.plan import PlannedRun
from rtbci.sources.base import RoiPicture, RoiReading, RoiRequest, RoiSource


class CheckedRoi(RoiSource):
    """The journal has a column for each channel, so a reading of another length would spoil it.

    Such a reading, which only a faulty source can give, counts as a volume that could not be read.
    """

    def __init__(self, source: RoiSource, roi: RoiRequest, where: str) -> None:
        self._source, self._roi, self._where = source, roi, where
        self._has_warned = False

    def poll(self) -> list[RoiReading | Note]:
        checked: list[RoiReading | Note] = []
        for item in self._source.poll():
            if isinstance(item, Note) or len(item.values) in (0, len(self._roi.channels)):
                checked.append(item)
                continue
            checked.append(RoiReading(item.time, item.number, ()))
            if not self._has_warned:
                self._has_warned = True
                text = (
                    f"{self._where}: the source gave {len(item.values)} values for "
                    f"{len(self._roi.channels)} channels. Such volumes are left out. "
                    "Report this to the source's author."
                )
                checked.append(Note(item.time, text))
        return checked

    @property
    def gives_realignment(self) -> bool:
        return self._source.gives_realignment

    @property
    def is_localizing(self) -> bool:
        return self._source.is_localizing

    def prepare(self, run: PlannedRun, session_folder: Path) -> None:
        self._source.prepare(run, session_folder)

    def begin(self, start: float, dummies: int | None) -> None:
        self._source.begin(start, dummies)

    def finish(self, run_folder: Path, is_complete: bool) -> list[str]:
        return self._source.finish(run_folder, is_complete)

    def picture_to_approve(self, session_folder: Path) -> RoiPicture | None:
        return self._source.picture_to_approve(session_folder)

    def check(self) -> tuple[bool, str]:
        return self._source.check()
