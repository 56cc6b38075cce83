"""ROI means from Turbo-BrainVoyager's network plug-in."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import Annotated, ClassVar

from pydantic import Field

from rtbci.config.settings import Name
from rtbci.signals.inputs import RoiInput
from rtbci.sources import tbv_wire as wire
from rtbci.sources.base import Address, HostPort, RoiSource, SourceSettings, Wiring
from rtbci.sources.link import garbled
from rtbci.sources.roi_program import MOST_VOLUMES, ProgramLink, RoiProgram, in_channel_order

_MOST_EVENTS = 1000  # at a time, so that a flood of them cannot keep the thread


class TbvSettings(SourceSettings):
    """Turbo-BrainVoyager, whose values are raw intensities."""

    supplies: ClassVar[tuple[str, ...]] = ("roi",)

    address: Address = HostPort("127.0.0.1", 55555)
    rois: dict[Name, Annotated[int, Field(ge=0, le=999)]] | None = None
    """Each channel's ROI, counted from 0. If left out, the ROIs are the channels in order."""

    def open_roi(self, wiring: Wiring, roi: RoiInput) -> RoiSource:
        rois = self.rois or {name: index for index, name in enumerate(roi.channels)}
        return Tbv(self.address, in_channel_order(rois, roi, wiring), roi.tr).open(wiring)


class Tbv(RoiProgram):
    advice = "Start it with its network plug-in, and check `address`"

    def __init__(self, address: HostPort, rois: Sequence[int], tr: float) -> None:
        super().__init__(f"Turbo-BrainVoyager at {address}", tr)
        self._address = address
        self._rois = rois
        self._roi_count: int | None = None

    def read(self) -> None:
        with closing(ProgramLink(self._address, self.closing)) as calls:
            calls.send(wire.frame(wire.REQUESTS))
            with closing(ProgramLink(self._address, self.closing)) as events:
                events.send(wire.frame(wire.EVENTS))
                self._follow(calls, events)

    def _follow(self, calls: ProgramLink, events: ProgramLink) -> None:
        later = None
        while self.goes_on():
            earlier = _last_event(events) or later
            current = wire.call(calls, "tGetCurrentTimePoint")  # counted from 1
            later = _last_event(events)
            if current > MOST_VOLUMES:
                raise garbled("an impossible time point")
            if max(current, 0) < self.next_number:
                self.start_again()
            # The time point may rise before its means are ready. They are for certain once the
            # step has been announced as done, and no other has begun while we asked.
            is_done = earlier in ("PostStepCalled", "PostRunCalled") and later is None
            for number in range(self.next_number, current if is_done else current - 1):
                self.deliver(number, self._means(calls, number))

    def _means(self, calls: ProgramLink, number: int) -> list[float]:
        count = wire.call(calls, "tGetNrOfROIs")
        if count <= max(self._rois):
            self.report(f"has no ROI {max(self._rois)}, counted from 0. Load it, or change `rois`")
        elif self._roi_count not in (None, count):
            self.report(f"now has {count} ROIs, which may have renumbered them. Check `rois`")
        self._roi_count = count
        return [
            wire.call(calls, "tGetMeanOfROIAtTimePoint", roi, number, code="f")
            if roi < count
            else math.nan
            for roi in self._rois
        ]


def _last_event(events: ProgramLink) -> str | None:
    name = None
    for _ in range(_MOST_EVENTS):
        if not events.has_news():
            break
        name, _rest = wire.receive_frame(events)
    return name
