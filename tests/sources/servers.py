"""Amplifier servers on 127.0.0.1, written from the protocols' specifications."""

import socket
import struct
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from rtbci.messages import Marker, Note, Samples, SourceMarker
from rtbci.sources import SOURCE_KINDS
from rtbci.sources.base import SourceContext
from tests.support import LABELS, wait_for

GUID = bytes.fromhex("8e45584396c9864caf4a98bbf6c91450")
FIELDTRIP_TYPES = "S1 u1 u2 u4 u8 i1 i2 i4 i8 f4 f8".split()  # noqa: SIM905


def rda_message(kind, body=b""):
    return GUID + struct.pack("<II", 24 + len(body), kind) + body


def rda_start(labels=LABELS, rate=250.0, resolutions=None):
    numbers = (len(labels), 1e6 / rate, *(resolutions or [1.0] * len(labels)))
    names = b"".join(label.encode("cp1252") + b"\0" for label in labels)
    return rda_message(1, struct.pack(f"<Id{len(labels)}d", *numbers) + names)


def rda_block(number, data, markers=()):
    body = struct.pack("<III", number, len(data), len(markers)) + data.tobytes()
    for position, *words in markers:
        text = b"".join(word.encode() + b"\0" for word in words)
        body += struct.pack("<IIIi", 16 + len(text), position, 1, -1) + text
    return rda_message(2 if data.dtype == np.int16 else 4, body)


def fieldtrip_event(sample, kind, value):
    parts = [
        np.frombuffer(part.encode(), "S1") if isinstance(part, str) else np.atleast_1d(part)
        for part in (kind, value)
    ]
    sizes = [n for p in parts for n in (FIELDTRIP_TYPES.index(p.dtype.str[1:]), len(p))]
    content = b"".join(part.tobytes() for part in parts)
    return struct.pack("<IIIIiiiI", *sizes, sample, 0, 0, len(content)) + content


class Server:
    """Calls `serve` for each client, in a thread."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.clients = []
        self.stop = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stop.set()
        self._thread.join()
        self._listener.close()
        self.hang_up()

    def hang_up(self):
        for client in list(self.clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            client.close()

    def _accept(self):
        while not self.stop.is_set():
            with suppress(TimeoutError):
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.clients.append(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with suppress(OSError):
            self.serve(client)


class RdaServer(Server):
    """Greets each client, and then sends what it is given."""

    def __init__(self, greeting):
        super().__init__()
        self.greeting, self.greeted = greeting, []
        self.source = {"source": "rda", "address": self.address}

    def serve(self, client):
        client.sendall(self.greeting)
        self.greeted.append(client)

    def send(self, *messages):
        with suppress(OSError, IndexError):
            self.greeted[-1].sendall(b"".join(messages))


class FieldTripBuffer(Server):
    def __init__(self, ring=600_000, event_ring=100, has_nagle=False):
        super().__init__()
        self.has_nagle, self.replies = has_nagle, []  # each one's command and size
        self.source = {"source": "fieldtrip", "address": self.address}
        self.ring, self.event_ring = ring, event_ring
        self.changed = threading.Condition()
        self.header = None

    def put_header(self, labels=LABELS, rate=250.0, dtype="f4", resolutions=None, named=True):
        chunks = {4: b"key\0value\0\0", 1: "".join(f"{label}\0" for label in labels).encode()}
        if resolutions:
            chunks[3] = np.array(resolutions, "<f8").tobytes()
        content = b"".join(struct.pack("<II", k, len(c)) + c for k, c in chunks.items())
        with self.changed:
            self.header = len(labels), rate, FIELDTRIP_TYPES.index(dtype), content * named
            self.rows, self.events = [], []

    def put(self, data, events=()):
        with self.changed:
            self.rows += [row.tobytes() for row in data]
            self.events += [fieldtrip_event(*event) for event in events]
            self.changed.notify_all()

    def serve(self, client):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, not self.has_nagle)
        with client.makefile("rb") as requests:
            while len(prefix := requests.read(8)) == 8:
                reply = self.reply(prefix + requests.read(int.from_bytes(prefix[4:6], "little")))
                self.replies.append((int.from_bytes(prefix[2:4], "little"), len(reply)))
                for part in (reply[:8], reply[8:]) if len(reply) > 4096 else (reply,):
                    client.sendall(part)  # as the C buffer does

    def reply(self, request):
        version, command, size = struct.unpack_from("<HHI", request)
        assert version == 1
        numbers = struct.unpack(f"<{size // 4}I", request[8:])
        with self.changed:
            body = self._answer(command, *numbers) if self.header else None
        code = command & 0xFF00 | (5 if body is None else 4)
        return struct.pack("<HHI", 1, code, len(body or b"")) + (body or b"")

    def _answer(self, command, first=0, last=0, milliseconds=0):
        if command == 0x402:
            self.changed.wait_for(
                lambda: len(self.rows) > first or len(self.events) > last, milliseconds / 1000
            )
            return struct.pack("<II", len(self.rows), len(self.events))
        channels, rate, data_type, chunks = self.header
        if command == 0x201:
            counts = len(self.rows), len(self.events)
            return struct.pack("<IIIfII", channels, *counts, rate, data_type, len(chunks)) + chunks
        assert first <= last
        held, ring = {0x202: (self.rows, self.ring), 0x203: (self.events, self.event_ring)}[command]
        if last >= len(held) or len(held) - first > ring:
            return None
        content = b"".join(held[first : last + 1])
        block = struct.pack("<IIII", channels, last + 1 - first, data_type, len(content))
        return block + content if command == 0x202 else content


@contextmanager
def paced(send, data, rate=250.0, size=5):
    """Call `send(number, block)` in real time, going round `data`."""
    stop, start = threading.Event(), time.monotonic()

    def run():
        number = 0
        while not stop.wait(start + (number + 1) * size / rate - time.monotonic()):
            send(number, data.take(range(number * size, (number + 1) * size), axis=0, mode="wrap"))
            number += 1

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Listener:
    """Opens a source as a rig describes it, and keeps all that it delivers."""

    def __init__(self, fields):
        self.settings = SOURCE_KINDS.load(fields["source"])(**{"wait": "30 s"} | fields)
        self.items = []

    def __enter__(self):
        with ExitStack() as cleanup:
            self.source = self.settings.open_eeg(SourceContext("rig 'test'", "", cleanup))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def until(self, condition):
        wait_for(lambda: self.items.extend(self.source.pull(1, 0.02)) or condition(), 30)

    def until_samples(self, count):
        self.until(lambda: len(self.stamps) >= count)

    def until_note(self, words):
        self.until(lambda: any(words in note for note in self.notes))

    def _of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    @property
    def stamps(self):
        return np.concatenate([[], *(samples.stamps for samples in self._of(Samples))])

    @property
    def data(self):
        return np.concatenate([samples.data for samples in self._of(Samples)])

    @property
    def markers(self):
        return [(marker.name, marker.time) for marker in self._of(Marker | SourceMarker)]

    @property
    def notes(self):
        return [note.text for note in self._of(Note)]
