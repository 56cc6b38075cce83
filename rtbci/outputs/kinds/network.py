"""Devices on the network: a datagram for each message, or one TCP connection."""

import select
import socket
from typing import Annotated

from pydantic import AfterValidator

from rtbci.outputs.base import SEND_SECONDS, Link, OutputSettings
from rtbci.sources.address import Address, HostPort

_CONNECT_SECONDS = 1.0


def _has_port(address: HostPort) -> HostPort:
    if not address.port:
        raise ValueError("no device listens on port 0. Give the device's own port.")
    return address


class SocketLink(Link):
    def __init__(self, address: HostPort, kind: socket.SocketKind) -> None:
        self._is_tcp = kind == socket.SOCK_STREAM
        self._socket = socket.socket(socket.AF_INET, kind)
        try:
            if self._is_tcp:  # or a stop could wait for the start to be acknowledged
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(_CONNECT_SECONDS)
            self._socket.connect(address)  # also for UDP, to hear when nothing listens there
            self._socket.settimeout(SEND_SECONDS)
            # To a free port of this computer, the system can connect a socket to itself.
            if self._socket.getsockname() == self._socket.getpeername():
                raise ConnectionRefusedError("Connection refused")
        except BaseException:
            self._socket.close()
            raise

    def send(self, message: bytes) -> None:
        self._socket.sendall(message)

    def check(self) -> None:
        # Answers are dropped. Left unread, they would in the end block the device.
        is_readable = select.select([self._socket], [], [], 0)[0]
        if is_readable and not self._socket.recv(65536) and self._is_tcp:
            raise ConnectionError("the device closed the connection")

    def close(self) -> None:
        self._socket.close()


class UdpSettings(OutputSettings):
    """A device that takes each message as a datagram."""

    connects_in_session = True
    address: Annotated[Address, AfterValidator(_has_port)]
    """Where it listens, as `host:port`."""

    def connect(self) -> Link:
        return SocketLink(self.address, socket.SOCK_DGRAM)


class TcpSettings(OutputSettings):
    """A device that listens for a TCP connection."""

    connects_in_session = True
    address: Annotated[Address, AfterValidator(_has_port)]
    """Where it listens, as `host:port`."""

    def connect(self) -> Link:
        return SocketLink(self.address, socket.SOCK_STREAM)
