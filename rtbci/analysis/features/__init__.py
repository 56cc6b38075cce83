"""Which places, bands and times tell two classes apart (Alonso-Valerdi et al. 2015).

This is `rtbci analyse features`. Start reading at `participant.analyse`: it cuts `trials`, computes
band power (`extraction`), chooses the best features (`selection`), and says where they lie
(`vector`).
"""

from rtbci.analysis.features.group import combine
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.features.participant import analyse

Options = FeatureOptions  # the name under which `rtbci analyse` looks for it

__all__ = ["Options", "analyse", "combine"]
