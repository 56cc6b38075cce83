"""Devices on a serial port, such as an Arduino."""

from pydantic import Field

from rtbci.errors import require_extra
from rtbci.outputs.base import SEND_SECONDS, Link, OutputSettings


class SerialLink(Link):
    def __init__(self, port: str, baud: int) -> None:
        import serial

        self._port = serial.Serial(
            port, baud, timeout=0, write_timeout=SEND_SECONDS, exclusive=True
        )

    def send(self, message: bytes) -> None:
        try:
            self._port.write(message)
        except OSError:
            self._port.reset_output_buffer()  # or an old start could still arrive, and close hang
            raise

    def check(self) -> None:
        self._port.read(self._port.in_waiting)  # fails once it is unplugged, and drops answers

    def close(self) -> None:
        self._port.close()


class SerialSettings(OutputSettings):
    """A device on a serial port, with 8 data bits, no parity and 1 stop bit."""

    connects_in_session = True
    port: str = Field(min_length=1)
    """Such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(default=115200, ge=50, le=12_000_000)

    def seconds_to_send(self, size: int) -> float:
        return 10 * size / self.baud

    def connect(self) -> Link:
        require_extra("serial", "serial", "A serial device")
        return SerialLink(self.port, self.baud)
