"""Signal kinds. Each file has a kind's settings, and the streaming class built from them."""

from rtbci.config.kinds import Kinds

SIGNAL_KINDS = Kinds(
    "rtbci.signals",
    "kind",
    {
        "band_power": "rtbci.signals.band_power:BandPowerSettings",
        "relative": "rtbci.signals.relative:RelativeSettings",
        "plv": "rtbci.signals.synchrony:PlvSettings",
        "wpli": "rtbci.signals.synchrony:WpliSettings",
        "erd_laterality": "rtbci.signals.erd_laterality:ErdLateralitySettings",
        "bold_laterality": "rtbci.signals.bold_laterality:BoldLateralitySettings",
        "roi_value": "rtbci.signals.roi_value:RoiValueSettings",
        "skill": "rtbci.signals.skill:SkillSettings",
        "decoder": "rtbci.signals.decoder:DecoderSettings",
    },
)
