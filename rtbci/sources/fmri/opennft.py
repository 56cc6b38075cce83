"""The feedback value that OpenNFT or pyOpenNFT sends over UDP."""

import math
import socket
import struct
from typing import Literal

from pydantic import Field

from rtbci.errors import InputError, listing
from rtbci.lsl import now
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.program import SILENT_AFTER_VOLUMES, RoiProgram
from rtbci.sources.link import garbled
from rtbci.sources.reconnecting import LinkError

MOST_DATAGRAMS_A_SECOND = 1000
_STAMPS = (1e9, 5e9)  # Unix time. Nothing but its size tells it from a value.
_REPEAT_VOLUMES = 0.25


class OpenNftSettings(RoiSourceSettings):
    """OpenNFT's UDP feedback: one finished display value for each volume."""

    listen: Address = HostPort("127.0.0.1", 1234)
    """OpenNFT's `UDPFeedbackIP` and `UDPFeedbackPort`."""
    dialect: Literal["opennft", "pyopennft"] = "opennft"
    control: str = Field(default="#", min_length=1, max_length=1)
    """OpenNFT's `UDPFeedbackControlChar`."""
    conditions: tuple[str, ...] = ()
    """The names of its conditions. One of four letters would otherwise read as a number."""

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
            raise InputError(
                f"{context.where}: cannot listen on {self.listen}: "
                f"{getattr(error, 'strerror', error)}. "
                "End the program that has the port, or change `listen` in the rig."
            ) from error
        port.settimeout(0.2)
        return OpenNft(port, self, roi.tr).open(context)


def read_datagram(
    datagram: bytes, settings: OpenNftSettings
) -> float | Literal["control", "stamp", "condition"]:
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
        if abs(number) < _STAMPS[0] or not math.isfinite(number):
            return number
    if text and text.isprintable() and "\ufffd" not in text:
        return "condition"
    raise garbled("a datagram that is neither a number nor a name")


class OpenNft(RoiProgram):
    advice = "Switch its UDP feedback on, and check `listen` and `dialect`"

    def __init__(self, port: socket.socket, settings: OpenNftSettings, tr: float) -> None:
        self.address = HostPort(*port.getsockname())
        super().__init__(f"OpenNFT on {self.address}", tr)
        self._port = port
        self._settings = settings
        self._has_stamps = False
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
