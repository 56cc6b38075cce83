"""Phase onsets as pulses on a serial trigger box: one byte for the code, then a zero."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from rtbci.config.settings import Name, Settings
from rtbci.errors import InputError, require_extra, suggest
from rtbci.lsl import now
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.units import Seconds

LATEST_SECONDS = 0.1  # a pulse later than this would mark the wrong moment
_WRITE_SECONDS = 0.5


def _is_short(pulse: float) -> float:
    if pulse > 0.1:
        raise ValueError(f"{pulse:g} s is too long for a pulse. Use up to 100 ms.")
    return pulse


class TriggerBoxSettings(Settings):
    """A serial device that turns a byte into a pulse on the amplifier's trigger input."""

    port: str = Field(min_length=1)
    """Such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(default=115200, ge=50, le=12_000_000)
    codes: dict[Name, Annotated[int, Field(ge=1, le=255)]] = Field(min_length=1)
    """By phase name. Other phases send nothing."""
    pulse: Annotated[Seconds, AfterValidator(_is_short)] = 0.01
    """How long until a zero follows the code. With 0 ms none does."""


class TriggerBox:
    """Sends a phase's code to the box. `Outlets` calls `send` on the processing thread.

    A thread of its own does the writing and calls `warn`, so that a slow or absent box never
    holds up a tick.
    """

    def __init__(
        self,
        settings: TriggerBoxSettings,
        protocol: Protocol,
        where: str,
        warn: Callable[[str], None],
    ) -> None:
        _check_phases(settings, protocol, where)
        require_extra("serial", "serial", "A trigger box")
        self._settings, self._warn = settings, warn
        try:
            self._port = self._open()
        except (OSError, ValueError) as error:
            raise InputError(
                f"{where}: cannot open {settings.port} ({error}). Plug the box in, and close other "
                "programs that use it. `python -m serial.tools.list_ports` lists the ports."
            ) from error
        self._queue: SimpleQueue[tuple[str, float] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="trigger-box", daemon=True)
        self._thread.start()

    def send(self, phase: str) -> None:
        if phase in self._settings.codes:
            self._queue.put((phase, now()))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(self._settings.pulse + 4 * _WRITE_SECONDS)

    def _open(self) -> Any:
        import serial

        port, baud = self._settings.port, self._settings.baud
        return serial.Serial(port, baud, write_timeout=_WRITE_SECONDS, exclusive=True)

    def _run(self) -> None:
        name, is_lost = f"The trigger box on {self._settings.port}", False
        while (item := self._queue.get()) is not None:
            phase, queued = item
            try:
                self._port = self._port or self._open()
                if now() - queued > LATEST_SECONDS:
                    self._warn(f"{name} was not ready for '{phase}', which got no pulse.")
                    continue
                self._pulse(self._settings.codes[phase])
            except Exception as error:  # pyserial lets termios.error through, which is no OSError
                self._release()
                if not is_lost:
                    self._warn(f"{name} is lost ({error}). The run goes on. Plug it in again.")
                is_lost = True
            else:
                if is_lost:
                    self._warn(f"{name} is back.")
                is_lost = False
        self._release()

    def _pulse(self, code: int) -> None:
        self._port.write(bytes([code]))
        if self._settings.pulse:
            time.sleep(self._settings.pulse)
            self._port.write(b"\0")

    def _release(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()


def _check_phases(settings: TriggerBoxSettings, protocol: Protocol, where: str) -> None:
    known = {phase.name for run in make_plan(protocol, "", 0) for phase in run.phases}
    for name in settings.codes:
        if name not in known:
            raise InputError(
                f"{where}: `codes` names '{name}', which is no phase of protocol "
                f"'{protocol.name}'. {suggest(name, sorted(known))}"
            )
