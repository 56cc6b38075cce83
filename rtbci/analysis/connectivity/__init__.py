"""Does coupling between channels tell two classes apart? After Delavari and Santaniello 2024."""

from rtbci.analysis.connectivity.group import combine
from rtbci.analysis.connectivity.options import Options
from rtbci.analysis.connectivity.participant import analyse

__all__ = ["Options", "analyse", "combine"]
