"""Sends what the leases ask for over one link, and connects again when that is lost."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from rtbci.messages import DeviceMessage, StopCause
from rtbci.outputs import OUTPUT_KINDS
from rtbci.outputs.base import Link, OutputSettings
from rtbci.outputs.lease import Due, Lease
from rtbci.outputs.orders import LinkState, Order, Output, Report

SECONDS_BETWEEN_CONNECTS = 0.25


class Sender:
    """Serves the outputs of one link. Only `connect` raises what the link does."""

    def __init__(
        self,
        outputs: Sequence[Output],
        clock: Callable[[], float],
        report: Callable[[Report], None],
    ) -> None:
        self._clock, self._report = clock, report
        self._settings: dict[str, OutputSettings] = {
            each.name: OUTPUT_KINDS.load(each.settings["to"]).model_validate(each.settings)
            for each in outputs
        }
        self._leases = {
            each.name: Lease(self._settings[each.name], each.is_continuous, each.used)
            for each in outputs
        }
        self._link: Link | None = None
        self._connect_at = -math.inf

    @property
    def next_time(self) -> float:
        """When `advance` has something to do."""
        if self._link is None:
            return self._connect_at
        return min(lease.next_time for lease in self._leases.values())

    def connect(self) -> None:
        try:
            self._link = next(iter(self._settings.values())).connect()
        finally:
            self._connect_at = self._clock() + SECONDS_BETWEEN_CONNECTS
        self._report(LinkState(""))
        self.stop("connect")

    def take(self, order: Order) -> None:
        each = zip(self._leases.items(), order.activations, order.levels, strict=True)
        for (name, lease), activation, level in each:
            if self._link is None:
                lease.decline(activation)  # it must not start while someone mends the cable
            time = self._clock()
            self._send(name, lease.order(time, activation, level, order.made, order.arrival))

    def advance(self) -> None:
        for name, lease in self._leases.items():
            self._send(name, lease.advance(self._clock()))
        try:
            if self._link:
                self._link.check()
            elif self._clock() >= self._connect_at:
                self.connect()
        except Exception as error:  # a plug-in can fail in any way, and pyserial in several
            self._lose(error)

    def stop(self, cause: StopCause) -> None:
        for name, lease in self._leases.items():
            self._send(name, lease.stop(self._clock(), cause))

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            with suppress(Exception):
                link.close()

    def _send(self, name: str, due: list[Due]) -> None:
        sent = []
        try:
            for kind, level, cause, arrival in due if self._link else ():
                assert self._link
                self._link.send(self._settings[name].message(kind, level or 0.0))
                sent.append(DeviceMessage(self._clock(), name, kind, level, cause, arrival))
        except Exception as error:
            self._lose(error)
        for message in sent:
            self._report(message)

    def _lose(self, error: Exception) -> None:
        self._report(LinkState(describe(error)))
        self.close()
        self.stop("connect")  # ends the activations. The message follows once there is a link.


def describe(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(str(text).encode(errors="replace").decode().split())[:300].rstrip(".")
