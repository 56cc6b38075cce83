"""Which ROI's BOLD signal has risen more since rest (Perronnet et al. 2017, equation 4)."""

from rtbci.arrays import Floats
from rtbci.signals.bold_ratio import BoldRatioSettings
from rtbci.signals.denoising import NO_DENOISING, Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import VolumeBaseline
from rtbci.units import Volumes


class BoldLateralitySettings(BoldRatioSettings):
    """The left ROI's relative change from its baseline, minus the right one's.

    Laterality = L / L₀ − R / R₀, where L and R are the ROIs' means over the last `smooth` volumes,
    and L₀ and R₀ over the end of the last finished rest (Perronnet et al. 2017, equation 4).
    """

    left: str
    """The left hemisphere's ROI."""
    right: str
    """The right hemisphere's ROI."""
    baseline: VolumeBaseline = VolumeBaseline()
    smooth: Volumes = 3
    """How many of the latest volumes are averaged."""
    denoise: Denoising = NO_DENOISING

    def _rois(self) -> dict[str, str]:
        return {"left": self.left, "right": self.right}

    def _value(self, ratios: Floats) -> float:
        return float(ratios[0] - ratios[1])

    def __rtbci_describe__(self) -> SignalDescription:
        return self._described(
            "BOLD laterality",
            f"{self.left} minus {self.right}, each averaged over {self.smooth} volumes and divided "
            "by its baseline",
        )
