"""The Today tab's requests."""

from rtbci.app.calls import Calls
from rtbci.app.lab import Lab


def routes(lab: Lab) -> Calls:
    calls = Calls()

    @calls.call("today/list")
    def list_participants() -> list[str]:
        return sorted(path.name for path in lab.root.glob("sub-*") if lab.holds(path))

    return calls
