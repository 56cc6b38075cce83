"""How far a task changes the EEG rhythms and the BOLD signal (Perronnet et al. 2017).

This is `rtbci analyse activation`. Start reading at `participant.analyse`. A "block" here is the
block of an fMRI design: a task phase and the rest before it.
"""

from rtbci.analysis.activation.group import combine
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.activation.participant import analyse

Options = ActivationOptions  # the name under which `rtbci analyse` looks for it

__all__ = ["Options", "analyse", "combine"]
