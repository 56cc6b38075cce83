"""Stand-ins for devices, on ports of their own."""

import socket
import threading
from contextlib import suppress

from rtbci.lsl import now
from tests.support import wait_for


class UdpDevice:
    """Notes each datagram with the time of its arrival."""

    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.fields = {"to": "udp", "address": address, "start": "OPEN", "stop": "STOP"}
        self.received = []
        self._is_closing = False
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_closing = True
        self._thread.join()
        self._socket.close()

    def _listen(self):
        while not self._is_closing:
            with suppress(TimeoutError):
                message = self._socket.recv(2048)
                self.received.append((now(), message))

    def since(self, time=0.0):
        return [message for arrival, message in self.received if arrival >= time]

    def time_of(self, message, since=0.0):
        """Wait for the first such message from `since` on, and return when it came."""
        return wait_for(lambda: [t for t, m in self.received if m == message and t >= since])[0]

    @property
    def is_on(self):
        return self.since()[-1:] not in ([], [b"STOP"])
