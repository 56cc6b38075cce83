"""Open Sound Control 1.0 over UDP. A message is written as its address and then its arguments."""

import re
import shlex
import struct

from rtbci.outputs.kinds.network import UdpSettings
from rtbci.units import NUMBER


class OscSettings(UdpSettings):
    """A program that takes OSC messages, written like `/hand/open 1`."""

    def encode(self, text: str) -> bytes:
        try:
            address, *words = shlex.split(text, posix=False)
        except ValueError:
            address, words = "", []
        if not re.fullmatch(r"/[!-~]*", address) or "\0" in text:
            raise ValueError(
                f"{text[:40]!r} is no OSC message. Give an address and any arguments, "
                "like `/hand/open 1 0.5 'two words'`."
            )
        arguments = [_argument(word) for word in words]
        tags = "," + "".join(tag for tag, _ in arguments)
        return _string(address) + _string(tags) + b"".join(data for _, data in arguments)


def _argument(word: str) -> tuple[str, bytes]:
    try:
        if re.fullmatch(r"[-+]?[0-9]+", word):
            return "i", struct.pack(">i", int(word))
        if re.fullmatch(NUMBER, word):
            return "f", struct.pack(">f", float(word))
    except (struct.error, OverflowError):
        raise ValueError(f"{word[:40]} does not fit OSC's 32 bits. Use a smaller number.") from None
    return "s", _string(word[1:-1] if word[0] in "'\"" else word)


def _string(text: str) -> bytes:
    data = text.encode()
    return data + bytes(4 - len(data) % 4)
