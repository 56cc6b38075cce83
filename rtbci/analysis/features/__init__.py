"""Which places, bands and times tell two classes apart (Alonso-Valerdi et al. 2015)."""

from rtbci.analysis.features.group import combine
from rtbci.analysis.features.options import FeatureOptions
from rtbci.analysis.features.participant import analyse

Options = FeatureOptions  # the name under which `rtbci analyse` looks for it

__all__ = ["Options", "analyse", "combine"]
