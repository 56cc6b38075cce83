"""A display that runs in a child process, as the window and the sound do."""

from rtbci.display.freezing import GIVE_UP_SECONDS, FreezeWatch
from rtbci.lsl import now
from rtbci.process.child import Child
from rtbci.process.program import Program, Setup
from rtbci.scenes import Failed, Order, Report, Status


class RemoteDisplay:
    """Passes orders to a child process, and its reports back. Any thread may send; one polls."""

    def __init__(self, program: Program[Setup, Order, Report], setup: Setup) -> None:
        self._program = program
        self._child = Child(program, setup)
        self._watch = FreezeWatch(program.name)
        self._is_over = False

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, order: Order) -> None:
        if not isinstance(order, Status):  # only the terminal shows it
            self._child.send(order)

    def poll(self) -> list[Report]:
        """Return the new reports. If the child has died or stays frozen, the last is `Failed`."""
        if self._is_over:
            return []
        reports = self._child.receive()
        if self._child.has_ended:
            self._is_over = True
            reports.append(Failed(str(self._child.error or self._program.error("has closed"))))
            return reports
        reports += self._watch.check(now(), self._child.beats)
        if self._watch.has_given_up:
            self._is_over = True
            error = self._program.error(f"has been frozen for {GIVE_UP_SECONDS:g} s")
            reports.append(Failed(str(error), was_frozen=True))
        return reports

    def close(self) -> None:
        self._is_over = True
        self._child.close()
