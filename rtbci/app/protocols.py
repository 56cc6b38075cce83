"""The Protocols tab's requests."""

from rtbci.app.calls import Calls
from rtbci.app.lab import FileName, Lab


def routes(lab: Lab) -> Calls:
    calls = Calls()

    @calls.call("protocols/list")
    def list_files() -> list[FileName]:
        return lab.files("protocols")

    return calls
