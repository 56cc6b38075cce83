"""The inputs that a protocol declares. A rig says where each one comes from."""

from rtbci.config.kinds import Kinds
from rtbci.config.settings import Names, Settings
from rtbci.units import Window


class Input(Settings):
    kind: str


class EegInput(Input):
    """The EEG, whose samples drive the ticks."""

    reference: Names | None = None
    """`average`, `laplacian`, `large_laplacian`, or channels whose mean to subtract."""


class RoiInput(Input):
    """One value for each region of interest and fMRI volume."""

    channels: Names
    """The regions, in the order in which a line of bare numbers gives them."""
    tr: Window
    """The time that one volume takes."""


INPUT_KINDS = Kinds(
    "rtbci.inputs", "kind", {"eeg": f"{__name__}:EegInput", "roi": f"{__name__}:RoiInput"}
)
