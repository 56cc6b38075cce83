"""Spoilt bytes into the real clients. RTBCI_FUZZ multiplies the rounds."""

import io
import os
import random
import tracemalloc

import numpy as np
import pytest

from rtbci.messages import Marker, Samples
from rtbci.sources.address import HostPort
from rtbci.sources.eeg.fieldtrip import FieldTripSource
from rtbci.sources.eeg.rda import RdaSource
from rtbci.sources.link import Link
from rtbci.sources.reconnecting import LinkError
from tests.sources.servers import FieldTripBuffer, rda_block, rda_message, rda_start

ROUNDS = round(400 * float(os.environ.get("RTBCI_FUZZ", "1")))
DATA = np.arange(12, dtype="float32").reshape(2, 6)
EDGES = (0, 1, 2, 4, 10, 11, 24, 255, 15_000_000, 2**24, 2**31 - 1, 2**31, 2**32 - 1, 0x7FC00000)


class Tape(Link):
    """A link whose socket plays bytes, and closes at their end."""

    def __init__(self, content, closing):
        self._socket, self._closing, self.recv = self, closing, io.BytesIO(content).read

    def sendall(self, _):
        pass

    def acknowledge(self):
        pass


def rda_bytes():
    blocks = [rda_block(n, DATA, [(1, "Stimulus", "S  1")] * (n % 3)) for n in (0, 1, 2, 5)]
    return b"".join([rda_start(), *blocks, rda_message(3), rda_start(), blocks[1]])


def fieldtrip_bytes():
    with FieldTripBuffer() as buffer:
        buffer.put_header(resolutions=[0.5] * 6)
        source, replies = FieldTripSource(HostPort("127.0.0.1", 0)), []

        class Recorder(Tape):
            def sendall(self, request):
                if request[2:4] == b"\2\4":
                    buffer.put(DATA, [(1, "a", "b"), (2, "n", np.int32(4))])
                replies.append(buffer.reply(request))
                self.recv = io.BytesIO(replies[-1] if len(replies) < 14 else b"").read

        with pytest.raises(LinkError):
            source.follow(Recorder(b"", source.closing))
    return b"".join(replies)


def spoil(content, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 3)):
        at, size = draw.randrange(len(content)), draw.randint(1, 30)
        match draw.randrange(6):
            case 0 | 1:
                content[at : at + 4] = draw.choice(EDGES).to_bytes(4, "little")
            case 2 | 3:
                content[at] ^= 1 << draw.randrange(8)
            case 4:
                content[at : at + size] = draw.randbytes(draw.choice((0, size)))
            case 5:
                content[at:at] = content[max(at - size, 0) : at]
    return bytes(content)


@pytest.mark.parametrize(
    ("client", "make"), [(RdaSource, rda_bytes), (FieldTripSource, fieldtrip_bytes)]
)
def test_spoilt_bytes_give_sound_samples_or_a_reason(client, make):
    clean, reasons, delivered = make(), set(), 0
    tracemalloc.start()
    try:
        for seed in range(ROUNDS):
            source = client(HostPort("127.0.0.1", 0))
            try:
                source.follow(Tape(spoil(clean, random.Random(seed)), source.closing))
            except LinkError as reason:
                reasons.add(str(reason))
            last = -np.inf
            for item in source.pull(0, 0):
                if isinstance(item, Samples):
                    assert item.data.shape == (len(item.stamps), len(source.info.labels)), seed
                    assert item.data.dtype == source.info.dtype, seed
                    assert last < item.stamps[0] <= item.stamps[-1] < np.inf, seed
                    last, delivered = item.stamps[-1], delivered + 1
                elif isinstance(item, Marker):
                    assert np.isfinite(item.time), seed
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6
    assert len(reasons) > 5 and delivered > ROUNDS / 2  # the bytes did get past the first checks
