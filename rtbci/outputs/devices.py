"""All the devices of a session: orders go to them, and their messages to the journal."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from rtbci.messages import DeviceMessage, Note
from rtbci.outputs.base import OutputSettings
from rtbci.outputs.orders import Order
from rtbci.outputs.supervisor import Supervisor
from rtbci.protocol.load import Protocol

REPORT_SECONDS = 0.5
_ACTIVATIONS_PER_RUN = 2**32


def by_link(devices: Mapping[str, OutputSettings]) -> list[dict[str, OutputSettings]]:
    """Group the outputs that go to one place. A serial port can be opened only once."""
    groups: dict[str, dict[str, OutputSettings]] = defaultdict(dict)
    for name, settings in devices.items():
        groups[repr(settings.link_fields)][name] = settings
    return list(groups.values())


class Devices:
    """Connects to each device, or raises. After that, `order` and `switch_off` never wait.

    `used` gives the seconds that each has been on before, in a session that is resumed.
    """

    def __init__(
        self,
        devices: Mapping[str, OutputSettings],
        protocol: Protocol,
        rig_name: str,
        used: Mapping[str, float],
        is_blinded: bool = False,
    ) -> None:
        self._devices, self._is_blinded = devices, is_blinded
        self._places = {name: place for place, name in enumerate(protocol.outputs)}
        self._runs = 0
        self._notes: deque[Note] = deque()
        self._lock = threading.Lock()
        self._early: list[DeviceMessage] = []  # until there is a journal
        self._record: Callable[[DeviceMessage], None] = self._early.append
        self._supervisors: list[Supervisor] = []
        continuous = {name for name, rule in protocol.outputs.items() if rule.level}
        with ExitStack() as on_failure:
            for group in by_link(devices):
                self._supervisors.append(Supervisor(group, continuous, used, rig_name, self._take))
                on_failure.callback(self._supervisors[-1].close)
            self._cleanup = on_failure.pop_all()

    def record_with(self, record: Callable[[DeviceMessage], None]) -> None:
        """Send the reports to another journal, once those of the orders so far are in."""
        for supervisor in self._supervisors:
            supervisor.await_reports(REPORT_SECONDS)
        with self._lock:
            self._record = record
            while self._early:
                record(self._early.pop(0))

    def begin_run(self) -> None:
        """The engine numbers each run's activations from 1, and a lease needs rising numbers."""
        self._runs += 1

    def order(
        self,
        activations: Sequence[int],
        levels: Sequence[float],
        made: float,
        arrival: float | None = None,
    ) -> None:
        """Pass on a tick's states, in the order of the protocol's outputs."""
        first = self._runs * _ACTIVATIONS_PER_RUN
        for supervisor in self._supervisors:
            own = [self._places[name] for name in supervisor.devices]
            numbers = [activations[place] and first + activations[place] for place in own]
            supervisor.order(Order(numbers, [levels[place] for place in own], made, arrival))

    def switch_off(self) -> None:
        self.order([0] * len(self._places), [0.0] * len(self._places), -math.inf)

    def send(self, event: object) -> None:
        """As a session's client it only has notes to give."""

    def poll(self) -> list[Note]:
        return [self._notes.popleft() for _ in range(len(self._notes))]

    def close(self) -> None:
        self.switch_off()  # all at once, as the processes end one after the other
        self._cleanup.close()

    def _take(self, report: DeviceMessage | Note) -> None:
        if isinstance(report, Note):
            self._notes.append(report)
            return
        with self._lock:
            self._record(report)
        # Each of these notes says that a device was on, which could give a sham arm away.
        if not self._is_blinded and (text := self._why_stopped(report)):
            self._notes.append(Note(report.time, f"Output '{report.output}' {text}"))

    def _why_stopped(self, message: DeviceMessage) -> str:
        settings = self._devices[message.output]
        return {
            "lapse": "was switched off, as the EEG or the session did not keep up.",
            "longest": f"was switched off after {settings.longest:g} s, the rig's `longest`.",
            "total": f"has been on for {settings.total:g} s, the rig's `total`. It stays off for "
            "the rest of the session.",
        }.get(message.cause or "", "")
