"""How far a task changes the EEG rhythms and the BOLD signal (Perronnet et al. 2017)."""

from rtbci.analysis.activation.group import combine
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.activation.participant import analyse

Options = ActivationOptions  # the name under which `rtbci analyse` looks for it

__all__ = ["Options", "analyse", "combine"]
