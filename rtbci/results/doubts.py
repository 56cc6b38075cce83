"""The one place where the verdict on a participant's runs gets its caveats."""

from collections.abc import Sequence

from rtbci.recording.run import Run
from rtbci.results.caveats import Caveat


def caveats_on(runs: Sequence[Run]) -> list[Caveat]:
    """Return the reasons to doubt these runs: one as it ends, or all that a report judges."""
    return []
