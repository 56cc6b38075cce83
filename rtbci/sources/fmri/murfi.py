"""ROI values from MURFI's info server."""

import math
import re
from collections.abc import Sequence
from contextlib import closing
from typing import Annotated, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from pydantic import AfterValidator, Field

from rtbci.config.settings import Name
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.program import MOST_VOLUMES, ProgramLink, RoiProgram, in_channel_order
from rtbci.sources.link import garbled
from rtbci.sources.reconnecting import LinkError


def _fits_a_data_id(name: str) -> str:
    if not re.fullmatch(r"[\w .+-]{1,64}", name):
        raise ValueError(
            f"'{name[:80]}' is no name in MURFI. Use up to 64 letters, digits, spaces and _.+-"
        )
    return name


MurfiName = Annotated[str, AfterValidator(_fits_a_data_id)]


class MurfiSettings(RoiSourceSettings):
    """MURFI's info server, whose values are usually activations and not raw intensities."""

    address: Address = HostPort("127.0.0.1", 15001)
    """Where it listens, as `host:port`."""
    rois: dict[Name, MurfiName] | None = None
    """Each channel's mask ID in MURFI. If left out, its own name."""
    data: MurfiName = "roi-weightedave"
    """What MURFI's configuration computes for each mask, such as roi-mean."""
    series: int | None = Field(default=None, ge=0)
    """The scanner's series number. Needed if MURFI holds several runs."""

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        masks = in_channel_order(self.rois, roi, context) if self.rois else roi.channels
        return Murfi(self, masks, roi.tr).open(context)


class MurfiReply(NamedTuple):
    mask: str
    time_point: int  # from 1
    series: tuple[str, ...]  # the site, the study and the series
    value: float


def read_answers(reply: bytes) -> list[MurfiReply]:
    if b"<!" in reply:  # MURFI declares no entities, and they can be made to fill the memory
        raise garbled("XML with declarations")
    try:
        info = ElementTree.fromstring(reply.decode(errors="replace"))
    except (ElementTree.ParseError, ValueError):
        raise garbled("a reply that is not XML") from None
    if info.tag != "info":
        raise garbled("XML that is not an <info> element")
    return [_read_answer(data) for data in info.findall("data")]


def _read_answer(data: ElementTree.Element) -> MurfiReply:
    if data.get("name") == "error":
        raise LinkError(f"reports the error {data.get('type', '')[:80]!r}")
    try:
        mask, time_point, value = data.attrib["roi"], int(data.attrib["tr"]), float(data.text or "")
    except (KeyError, ValueError):
        raise garbled("data that are not one number for a ROI and a volume") from None
    if not 0 <= time_point <= MOST_VOLUMES:
        raise garbled("an impossible time point")
    return MurfiReply(mask, time_point, tuple(data.get("dataid", "").split(":")[1:4]), value)


class Murfi(RoiProgram):
    advice = "Start it with its info server, and check `address`, `rois`, `data` and `series`"

    def __init__(self, settings: MurfiSettings, masks: Sequence[str], tr: float) -> None:
        super().__init__(f"MURFI at {settings.address}", tr)
        self._settings = settings
        self._masks = masks
        self._series: tuple[str, ...] = ()

    def read(self) -> None:
        while self.goes_on():
            if answers := self._ask("*"):
                self._catch_up(max(answers, key=lambda answer: answer.time_point))

    def _catch_up(self, newest: MurfiReply) -> None:
        is_other = newest.time_point < self.next_number or newest.series != self._series
        if self.next_number and is_other:
            self.start_again()
        self._series = newest.series
        for point in range(self.next_number + 1, newest.time_point + 1):
            values = {a.mask: a.value for a in self._ask(str(point)) if a.time_point == point}
            missing = [mask for mask in self._masks if mask not in values]
            if missing and point == newest.time_point:
                return  # it may yet come
            if not values:  # skipped or purged
                self.next_number = point
                continue
            if missing:
                self.report(f"has no {self._settings.data} for '{missing[0]}'. Check `rois`")
            self.deliver(point - 1, (values.get(mask, math.nan) for mask in self._masks))

    def _ask(self, time_point: str) -> list[MurfiReply]:
        series = "*" if self._settings.series is None else self._settings.series
        stem = f":*:*:{series}:{time_point}:*:*:{self._settings.data}"
        gets = "".join(f"<get dataid={quoteattr(f'{stem}:{m}:')}></get>" for m in self._masks)
        with closing(ProgramLink(self._settings.address, self.closing)) as link:
            link.send(f'<?xml version="1.0" encoding="UTF-8"?><info>{gets}</info>\n'.encode())
            return read_answers(link.receive_line())
