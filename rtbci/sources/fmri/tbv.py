"""ROI means from Turbo-BrainVoyager's network plug-in, whose frames are big-endian."""

import math
import struct
from collections.abc import Sequence
from contextlib import closing
from typing import Annotated, Any

from pydantic import Field

from rtbci.config.settings import Name
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.program import (
    MOST_REPLY_BYTES,
    MOST_VOLUMES,
    ProgramLink,
    RoiProgram,
    in_channel_order,
)
from rtbci.sources.link import Link, garbled, text_of
from rtbci.sources.reconnecting import LinkError

REQUESTS, EVENTS = "Request Socket", "Execute Socket"
_REFUSAL = "Wrong request!"
_MOST_EVENTS = 1000  # at a time, so that a flood of them cannot keep the thread


def frame(name: str, *arguments: int) -> bytes:
    text = name.encode() + b"\0"
    content = struct.pack(f">I{len(text)}s{len(arguments)}i", len(text), text, *arguments)
    return struct.pack(">q", len(content)) + content


def receive_frame(link: Link) -> tuple[str, bytes]:
    (size,) = struct.unpack(">q", link.receive(8))
    if not 0 <= size <= MOST_REPLY_BYTES:
        raise garbled("a message of impossible size")
    return split_frame(link.receive(size))


def split_frame(content: bytes) -> tuple[str, bytes]:
    """Return the name that a frame begins with, and what follows it."""
    end = 4 + int.from_bytes(content[:4])
    if not 4 < end <= len(content) or content[end - 1] != 0:
        raise garbled("a message without a name")
    return text_of(content[4 : end - 1]), content[end:]


def read_result(reply: tuple[str, bytes], name: str, arguments: tuple[int, ...], code: str) -> Any:
    """Return the one number in the reply to a call. `code` is its type, as `struct` names it."""
    if reply[0].startswith(_REFUSAL):
        raise LinkError(f"refuses {name}, as an old network plug-in may")
    layout = struct.Struct(f">{len(arguments)}i{code}")
    if reply[0] == name and len(reply[1]) == layout.size:
        *echo, result = layout.unpack(reply[1])
        if tuple(echo) == arguments:
            return result
    raise garbled(f"a reply that does not answer {name}")


def call(link: Link, name: str, *arguments: int, code: str = "i") -> Any:
    link.send(frame(name, *arguments))
    reply = receive_frame(link)
    if reply[0] == REQUESTS:  # not every version answers the greeting, so it is not waited for
        reply = receive_frame(link)
    return read_result(reply, name, arguments, code)


class TbvSettings(RoiSourceSettings):
    """Turbo-BrainVoyager, whose values are raw intensities."""

    address: Address = HostPort("127.0.0.1", 55555)
    """Where it listens, as `host:port`."""
    rois: dict[Name, Annotated[int, Field(ge=0, le=999)]] | None = None
    """Each channel's ROI, counted from 0. If left out, the ROIs are the channels in order."""

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        rois = self.rois or {name: index for index, name in enumerate(roi.channels)}
        return Tbv(self.address, in_channel_order(rois, roi, context), roi.tr).open(context)


class Tbv(RoiProgram):
    advice = "Start it with its network plug-in, and check `address`"

    def __init__(self, address: HostPort, rois: Sequence[int], tr: float) -> None:
        super().__init__(f"Turbo-BrainVoyager at {address}", tr)
        self._address = address
        self._rois = rois
        self._roi_count: int | None = None

    def read(self) -> None:
        with closing(ProgramLink(self._address, self.closing)) as calls:
            calls.send(frame(REQUESTS))
            with closing(ProgramLink(self._address, self.closing)) as events:
                events.send(frame(EVENTS))
                self._follow(calls, events)

    def _follow(self, calls: ProgramLink, events: ProgramLink) -> None:
        later = None
        while self.goes_on():
            earlier = _last_event(events) or later
            current = call(calls, "tGetCurrentTimePoint")  # counted from 1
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
        count = call(calls, "tGetNrOfROIs")
        if count <= max(self._rois):
            self.report(f"has no ROI {max(self._rois)}, counted from 0. Load it, or change `rois`")
        elif self._roi_count not in (None, count):
            self.report(f"now has {count} ROIs, which may have renumbered them. Check `rois`")
        self._roi_count = count
        return [
            call(calls, "tGetMeanOfROIAtTimePoint", roi, number, code="f")
            if roi < count
            else math.nan
            for roi in self._rois
        ]


def _last_event(events: ProgramLink) -> str | None:
    name = None
    for _ in range(_MOST_EVENTS):
        if not events.has_data():
            break
        name, _rest = receive_frame(events)
    return name
