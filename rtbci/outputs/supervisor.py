"""The session's side of one output process: it hears its reports, and replaces it if it dies."""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import closing, suppress

from rtbci.errors import RtbciError, listing
from rtbci.lsl import now
from rtbci.messages import DeviceMessage, Note
from rtbci.outputs.base import OutputSettings
from rtbci.outputs.dose import DoseMeter
from rtbci.outputs.lease import SECONDS_BETWEEN_STOPS, STOPS
from rtbci.outputs.orders import OUTPUT_PROCESS, Echo, LinkState, Order, Output, Report, Setup
from rtbci.process.child import Child
from rtbci.silence import Silence

FROZEN_SECONDS = 1.0
CONNECTING_SECONDS = 30.0
STEADY_SECONDS = 1.0  # before it is said to be back, so that a link that wavers is one warning
_WAIT_SECONDS = 0.05


class Supervisor:
    """Starts the process of one link, and watches it from a thread, which calls `report`."""

    def __init__(
        self,
        devices: Mapping[str, OutputSettings],
        continuous: Collection[str],
        used: Mapping[str, float],
        rig_name: str,
        report: Callable[[DeviceMessage | Note], None],
    ) -> None:
        self.devices, self._continuous, self._used = devices, continuous, used
        self._names = listing(f"'{name}'" for name in devices)
        self._report, self._dose = report, DoseMeter(devices)
        self._child = self._ordered = self._start(f"rig '{rig_name}', output {self._names}")
        self._barred = self._last = [0] * len(devices)
        self._troubles: set[str] = set()  # that the operator has been told of
        self._connected: float | None = None  # since when
        self._is_connecting = False
        self._echo, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="output", daemon=True)
        self._thread.start()

    def order(self, order: Order) -> None:
        """Pass an order on, without waiting. One thread calls this."""
        if (child := self._child) is not self._ordered:
            # A new process knows of no activation so far, and would start the present one again.
            self._ordered, self._barred = child, self._last
        self._last = order.activations
        pairs = zip(order.activations, self._barred, strict=True)
        activations = [0 if number == barred else number for number, barred in pairs]
        child.send(Order(activations, order.levels, order.made, order.arrival))

    def await_reports(self, seconds: float) -> None:
        """Wait until the messages of all orders so far have been reported."""
        self._echo.clear()
        self._child.send(Echo())
        self._echo.wait(seconds)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _start(self, where: str | None) -> Child[Order | Echo, Report]:
        outputs = [
            Output(
                name,
                settings.model_dump(mode="json"),
                name in self._continuous,
                self._used.get(name, 0.0) + self._dose.seconds(name),
            )
            for name, settings in self.devices.items()
        ]
        return Child(OUTPUT_PROCESS, Setup(outputs, where))

    def _run(self) -> None:
        while True:
            self._watch(self._child)
            if is_lost := not self._closing.is_set():
                cause = self._child.error or OUTPUT_PROCESS.error("was told to end")
                self._warn("process", f"Output {self._names}: {cause} Starting it again.")
            self._child.close()
            self._take(self._child.receive())
            if is_lost or self._child.error:
                self._stop_from_here()
            if not self._start_again():
                return

    def _watch(self, child: Child[Order | Echo, Report]) -> None:
        """Return when the process has ended, or is to end."""
        silence, beats = Silence(), child.beats
        while not (self._closing.is_set() or child.has_ended):
            self._take(child.receive(_WAIT_SECONDS))
            patience = CONNECTING_SECONDS if self._is_connecting else FROZEN_SECONDS
            if silence.check(now(), child.beats != beats) > patience:
                child.kill("has frozen")
                return
            beats = child.beats
            if self._troubles and self._connected and now() - self._connected > STEADY_SECONDS:
                self._troubles.clear()
                output = f"Output {self._names}"
                self._report(Note(now(), f"{output} is back.", "news", (output,)))

    def _take(self, reports: list[Report]) -> None:
        for report in reports:
            match report:
                case DeviceMessage():
                    self._dose.take(report)
                    self._report(report)
                case Echo():
                    self._echo.set()
                case LinkState(""):
                    self._connected, self._is_connecting = now(), False
                case LinkState(error):
                    self._is_connecting = True
                    self._warn(
                        "link",
                        f"Output {self._names} has lost its link ({error}), and cannot be "
                        "switched off from here. Check the device. Trying to connect again.",
                    )

    def _warn(self, trouble: str, text: str) -> None:
        self._connected = None
        if trouble not in self._troubles:
            self._troubles.add(trouble)
            self._report(Note(now(), text, about=(f"Output {self._names}",)))

    def _stop_from_here(self) -> None:
        """A new process stops the device too, but takes a second to start."""
        first = next(iter(self.devices.values()))
        if not first.connects_in_session:  # a plug-in's code may be what has crashed
            return
        with suppress(Exception), closing(first.connect()) as link:
            for count in range(STOPS):
                for name, settings in self.devices.items():
                    link.send(settings.message("stop"))
                    sent = DeviceMessage(now(), name, "stop", cause="repeat" if count else "crash")
                    self._take([sent])
                time.sleep(SECONDS_BETWEEN_STOPS)

    def _start_again(self) -> bool:
        while not self._closing.is_set():
            try:
                self._child, self._is_connecting = self._start(None), True
            except (RtbciError, OSError) as error:
                self._warn("start", f"Output {self._names} is not back: {error}")
                self._closing.wait(STEADY_SECONDS)
            else:
                return True
        return False
