"""The frames of Turbo-BrainVoyager's network plug-in. Everything is big-endian."""

import struct
from typing import Any

from rtbci.sources.link import Link, garbled, text_of
from rtbci.sources.roi_program import MOST_REPLY_BYTES
from rtbci.sources.threaded import LinkError

REQUESTS, EVENTS = "Request Socket", "Execute Socket"
_REFUSAL = "Wrong request!"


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
