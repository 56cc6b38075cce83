"""An ROI's percent signal change since rest."""

from rtbci.arrays import Floats
from rtbci.signals.bold_ratio import BoldRatioSettings
from rtbci.signals.denoising import Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import VolumeBaseline
from rtbci.units import Volumes


class BoldChangeSettings(BoldRatioSettings):
    """An ROI's percent signal change, as a share: 0.01 is 1 %.

    Change = B / B₀ − 1, where B is the ROI's mean over the last `smooth` volumes, and B₀ over the
    end of the last finished rest. It is one side of equation 4 in Perronnet et al. (2017).
    """

    roi: str
    """One of the ROI input's channels."""
    baseline: VolumeBaseline = VolumeBaseline()
    smooth: Volumes = 3
    """How many of the latest volumes are averaged."""
    denoise: Denoising = Denoising()

    def _rois(self) -> dict[str, str]:
        return {"roi": self.roi}

    def _value(self, ratios: Floats) -> float:
        return float(ratios[0] - 1)

    def __rtbci_describe__(self) -> SignalDescription:
        return self._described(
            "BOLD change",
            f"the change of {self.roi}, averaged over {self.smooth} volumes, from its baseline",
        )
