"""Which messages one device gets, and when. It is told the time, and does no I/O."""

import math
from typing import NamedTuple

from rtbci.messages import MessageKind, StopCause
from rtbci.outputs.base import OutputSettings

LEASE_SECONDS = 0.4  # from a tick's samples; it leaves 0.1 s of the promised 0.5 s for the stop
LATEST_START_SECONDS = 0.25  # an older order may keep a device on, but does not start it
SHORTEST_BREAK_SECONDS = 0.1  # activations that are closer count as one for `longest`
STOPS, SECONDS_BETWEEN_STOPS = 3, 0.05


class Due(NamedTuple):
    kind: MessageKind
    level: float | None = None
    cause: StopCause | None = None
    arrival: float | None = None


class Lease:
    """Keeps a device on only while fresh orders come, and within the rig's limits.

    Activations have rising numbers, and each gets one chance: once it has ended here, its later
    orders do nothing. The methods return the messages to send now.
    """

    def __init__(self, settings: OutputSettings, is_continuous: bool, used: float) -> None:
        self._settings, self._is_continuous = settings, is_continuous
        self._used = used  # seconds, without the present activation
        self._newest = 0  # of the activations so far
        self._started: float | None = None
        self._until = self._unbroken_since = self._ended = -math.inf
        self._repeat_at, self._stops = math.inf, 0  # of the keep-alive while on, else of the stop

    @property
    def next_time(self) -> float:
        """When `advance` has something to do."""
        return min(self._repeat_at, self._end()[0])

    def order(
        self, time: float, activation: int, level: float, made: float, arrival: float | None
    ) -> list[Due]:
        """Take what a tick says, whose samples came at `made`. Activation 0 is off."""
        due = self.advance(time)
        if self._started is not None and activation != self._newest:
            due = self.stop(time, "decision", arrival)
        if activation > self._newest and time - made <= LATEST_START_SECONDS:
            self._newest = activation
            due += self._start(time, arrival)
        if self._started is not None:
            self._until = min(made, time) + LEASE_SECONDS
            if self._is_continuous and time < self._until:
                due.append(Due("level", level, arrival=arrival))
        return due

    def decline(self, activation: int) -> None:
        """Keep an activation from starting. Call this only while the device is off."""
        self._newest = max(self._newest, activation)

    def advance(self, time: float) -> list[Due]:
        end, cause = self._end()
        if time >= end:
            return self.stop(time, cause)
        if time < self._repeat_at:
            return []
        if self._started is None:
            return self._send_stop(time, "repeat")
        self._repeat_at = time + self._settings.keep_alive_every
        return [Due("keep_alive")]

    def stop(self, time: float, cause: StopCause, arrival: float | None = None) -> list[Due]:
        """Switch off, whatever the device is thought to be doing."""
        if self._started is not None:
            self._used += time - self._started
            self._started, self._ended = None, time
        self._stops = 0
        return self._send_stop(time, cause, arrival)

    def _send_stop(self, time: float, cause: StopCause, arrival: float | None = None) -> list[Due]:
        self._stops += 1
        later = self._settings.stop_every or math.inf
        self._repeat_at = time + (SECONDS_BETWEEN_STOPS if self._stops < STOPS else later)
        return [Due("stop", cause=cause, arrival=arrival)]

    def _start(self, time: float, arrival: float | None) -> list[Due]:
        settings = self._settings
        if time - self._ended >= SHORTEST_BREAK_SECONDS:
            self._unbroken_since = time
        if self._used >= settings.total or time >= self._unbroken_since + settings.longest:
            return []
        self._started = time
        self._repeat_at = time + settings.keep_alive_every if settings.keep_alive else math.inf
        return [Due("start", arrival=arrival)] if settings.start else []

    def _end(self) -> tuple[float, StopCause]:
        if self._started is None:
            return math.inf, "lapse"
        ends: list[tuple[float, StopCause]] = [
            (self._until, "lapse"),
            (self._unbroken_since + self._settings.longest, "longest"),
            (self._started + self._settings.total - self._used, "total"),
        ]
        return min(ends)
