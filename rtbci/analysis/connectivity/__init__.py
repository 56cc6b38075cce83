"""Does coupling between channels tell two classes apart? After Delavari and Santaniello 2024.

This is `rtbci analyse connectivity`. Start reading at `participant.analyse`: it cuts `trials`,
computes the `measures`, classifies them with a `forest` and describes their `graphs`.
"""

from rtbci.analysis.connectivity.group import combine
from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.connectivity.participant import analyse

Options = ConnectivityOptions  # the name under which `rtbci analyse` looks for it

__all__ = ["Options", "analyse", "combine"]
