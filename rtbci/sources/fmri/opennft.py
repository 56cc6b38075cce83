"""The feedback value that OpenNFT or pyOpenNFT sends over UDP."""

import math
import re
import socket
import struct
from typing import Literal

from pydantic import Field

from rtbci.errors import InputError, listing
from rtbci.lsl import now
from rtbci.sources.address import Address, HostPort, cannot_listen
from rtbci.sources.base import RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.program import MOST_VOLUMES, SILENT_AFTER_VOLUMES, RoiProgram
from rtbci.sources.link import garbled
from rtbci.sources.reconnecting import LinkError

MOST_DATAGRAMS_A_SECOND = 1000
_STAMPS = (1e9, 5e9)  # Unix time. Nothing but its size tells it from a value.
_REPEAT_VOLUMES = 0.25
_NAME = re.compile(r"[^\W\d_][\w .+-]*")
_USUAL_VALUES = (0.001, 128.0)  # by size. As numbers, most names are far outside.


class OpenNftSettings(RoiSourceSettings):
    """OpenNFT's UDP feedback: one finished display value for each volume."""

    listen: Address = HostPort("127.0.0.1", 1234)
    """OpenNFT's `UDPFeedbackIP` and `UDPFeedbackPort`."""
    dialect: Literal["opennft", "pyopennft"] = "opennft"
    control: str = Field(default="#", min_length=1, max_length=1)
    """OpenNFT's `UDPFeedbackControlChar`."""
    conditions: tuple[str, ...] = ()
    """The names of its conditions. List those of four letters, which is a number's length."""

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        if len(roi.channels) != 1:
            raise InputError(
                f"{context.where}: OpenNFT sends one value, but the protocol reads "
                f"{listing(roi.channels)}. Give the input one channel, and read it with roi_value."
            )
        port = context.cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        try:
            port.bind(self.listen)
        except (OSError, TypeError, UnicodeError) as error:
            raise cannot_listen(context.where, self.listen, error) from error
        port.settimeout(0.2)
        return OpenNft(port, self, roi.tr).open(context)


def read_datagram(
    datagram: bytes, settings: OpenNftSettings
) -> float | Literal["control", "stamp", "condition", "either"]:
    """`either` is four bytes that are both a number and a name, as `TASK` is 13,844,820."""
    if settings.dialect == "pyopennft":
        if len(datagram) != 4:
            raise garbled("a datagram that is not one number")
        return float(struct.unpack(">f", datagram)[0])
    if datagram == settings.control.encode():
        return "control"
    text = datagram.decode(errors="replace")
    if text in settings.conditions:
        return "condition"
    if len(datagram) == 4:
        number = float(struct.unpack("<f", datagram)[0])
        if _STAMPS[0] < number < _STAMPS[1]:
            return "stamp"
        if _NAME.fullmatch(text):
            return "either"
        if abs(number) < _STAMPS[0] or not math.isfinite(number):
            return number
    if text and text.isprintable() and "\ufffd" not in text:
        return "condition"
    raise garbled("a datagram that is neither a number nor a name")


class NameOrValue:
    """Decides four bytes that could be either, from what came before them.

    OpenNFT sends a condition before each value, or never one. A value that is taken for a name is
    only missing, but a name that is taken for a value is fed back. So in doubt it is a name.
    """

    def __init__(self) -> None:
        self._names: set[bytes] = set()
        self._values_in_a_row: int | None = None  # since the last name, or the start
        self._largest = _USUAL_VALUES[1]

    def decide(self, datagram: bytes) -> float | Literal["condition"]:
        number = float(struct.unpack("<f", datagram)[0])
        is_value_due = self._values_in_a_row not in (None, 1)
        is_usual = _USUAL_VALUES[0] <= number <= self._largest
        if is_value_due and is_usual and datagram not in self._names:
            return number
        if len(self._names) < MOST_VOLUMES:
            self._names.add(datagram)
        return "condition"

    def follow(self, item: float | str) -> None:
        if item == "control":
            self._values_in_a_row = None
        elif item == "condition":
            self._values_in_a_row = 0
        elif isinstance(item, float):
            self._values_in_a_row = (self._values_in_a_row or 0) + 1
            if math.isfinite(item):
                self._largest = max(self._largest, 2 * abs(item))


class OpenNft(RoiProgram):
    advice = "Switch its UDP feedback on, and check `listen` and `dialect`"

    def __init__(self, port: socket.socket, settings: OpenNftSettings, tr: float) -> None:
        self.address = HostPort(*port.getsockname())
        super().__init__(f"OpenNFT on {self.address}", tr)
        self._port = port
        self._settings = settings
        self._has_stamps = False
        self._name_or_value = NameOrValue()
        self._last_datagram, self._last_time = b"", -math.inf

    def read(self) -> None:
        while self.goes_on(1 / MOST_DATAGRAMS_A_SECOND):
            try:
                self._take(self._port.recv(65_536))
            except TimeoutError:
                continue
            except LinkError as error:
                self.report(f"{error}. {self.advice}")

    def _take(self, datagram: bytes) -> None:
        item = read_datagram(datagram, self._settings)
        if item == "either":
            item = self._name_or_value.decide(datagram)
        self._name_or_value.follow(item)
        if item == "control":  # the start and the end look alike
            self._last_time = -math.inf
            self.report("has begun or ended a run")
        elif item == "stamp":
            self._has_stamps = True
        elif isinstance(item, float):
            if self._settings.dialect == "opennft" and not self._has_stamps:
                raise garbled("a value without a time stamp, as pyOpenNFT does")
            self._take_value(datagram, item)

    def _take_value(self, datagram: bytes, value: float) -> None:
        """There is no volume number, so only time shows a repeat or a loss."""
        volumes = (now() - self._last_time) / self.tr
        if volumes < _REPEAT_VOLUMES and datagram == self._last_datagram:
            return
        self._last_datagram, self._last_time = datagram, now()
        if volumes < SILENT_AFTER_VOLUMES:
            for _ in range(round(volumes) - 1):
                self.deliver(None, ())
        self.deliver(None, (value,))
