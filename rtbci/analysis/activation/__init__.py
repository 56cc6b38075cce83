"""How far a task changes the EEG rhythms and the BOLD signal (Perronnet et al. 2017)."""

from rtbci.analysis.activation.group import combine
from rtbci.analysis.activation.options import Options
from rtbci.analysis.activation.participant import analyse

__all__ = ["Options", "analyse", "combine"]
