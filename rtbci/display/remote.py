"""A display that runs in a child process, as the window and the sound do."""

from rtbci.process.child import Child
from rtbci.process.program import Program, Setup
from rtbci.scenes import Failed, Order, Report, Status


class RemoteDisplay:
    """Passes orders to a child process, and its reports back. Any thread may send; one polls."""

    def __init__(self, program: Program[Setup, Order, Report], setup: Setup) -> None:
        self._program = program
        self._child = Child(program, setup)
        self._is_over = False

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, order: Order) -> None:
        if not isinstance(order, Status):  # only the terminal shows it
            self._child.send(order)

    def poll(self) -> list[Report]:
        """Return the new reports. If the child has died, the last is one `Failed`."""
        if self._is_over:
            return []
        reports = self._child.receive()
        if self._child.has_ended:
            self._is_over = True
            reports.append(Failed(str(self._child.error or self._program.error("has closed"))))
        return reports

    def close(self) -> None:
        self._is_over = True
        self._child.close()
