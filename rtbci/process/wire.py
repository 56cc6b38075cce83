"""Orders and reports between the session and its window or sound, as MessagePack over ZeroMQ."""

from typing import Any

import msgspec
import zmq

from rtbci.scenes import Order, Report


class Ready(msgspec.Struct, frozen=True, tag=True):
    """The child is open and warmed up."""

    address: str = ""  # where it serves, if it does


ORDERS: msgspec.msgpack.Decoder[Order] = msgspec.msgpack.Decoder(Order)
REPORTS: msgspec.msgpack.Decoder[Report | Ready] = msgspec.msgpack.Decoder(Report | Ready)


def _plain_number(number: Any) -> Any:
    return number.item()


def encode(message: object) -> bytes:
    """Return a message's bytes. NumPy's numbers become plain ones."""
    return msgspec.msgpack.encode(message, enc_hook=_plain_number)


def drain(socket: zmq.Socket[bytes]) -> list[bytes]:
    """Return the messages that have arrived, without waiting."""
    messages = []
    while True:
        try:
            messages.append(socket.recv(zmq.NOBLOCK))
        except zmq.Again:
            return messages
