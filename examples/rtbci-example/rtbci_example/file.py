"""An output to a device that is a file, such as the `value` of a GPIO pin on Linux.

In a rig: `{to: example_file, path: /sys/class/gpio/gpio17/value, start: 1, stop: 0}`.
"""

from pathlib import Path

from rtbci.extend_outputs import Link, OutputSettings


class FileLink(Link):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("r+b", buffering=0)  # a buffer would hold a stop back

    def send(self, message: bytes) -> None:
        self._file.write(message)

    def check(self) -> None:
        self._path.stat()  # raises once the device has gone

    def close(self) -> None:
        self._file.close()


class FileSettings(OutputSettings):
    """Writes each message to a file that exists."""

    path: Path

    def connect(self) -> Link:
        return FileLink(self.path)
