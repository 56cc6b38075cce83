"""Kinds of signal, and what they are built from.

A built-in kind is one file in `kinds/`, with its settings, its description and the streaming class
built from them, and one line in the table below. `kinds/roi_value.py` is the smallest.
"""

from rtbci.config.kinds import Kinds

SIGNAL_KINDS = Kinds(
    "rtbci.signals",
    "kind",
    {
        "band_power": "rtbci.signals.kinds.band_power:BandPowerSettings",
        "rms": "rtbci.signals.kinds.rms:RmsSettings",
        "relative": "rtbci.signals.kinds.relative:RelativeSettings",
        "formula": "rtbci.signals.kinds.formula:FormulaSettings",
        "zscore": "rtbci.signals.kinds.zscore:ZscoreSettings",
        "integral": "rtbci.signals.kinds.integral:IntegralSettings",
        "smooth": "rtbci.signals.kinds.smooth:SmoothSettings",
        "adaptive_scale": "rtbci.signals.kinds.adaptive_scale:AdaptiveScaleSettings",
        "phase_mean": "rtbci.signals.kinds.phase_mean:PhaseMeanSettings",
        "spatial_filter": "rtbci.signals.kinds.spatial_filter.settings:SpatialFilterSettings",
        "plv": "rtbci.signals.kinds.synchrony:PlvSettings",
        "wpli": "rtbci.signals.kinds.synchrony:WpliSettings",
        "erd_laterality": "rtbci.signals.kinds.erd_laterality:ErdLateralitySettings",
        "bold_laterality": "rtbci.signals.kinds.bold_laterality:BoldLateralitySettings",
        "bold_change": "rtbci.signals.kinds.bold_change:BoldChangeSettings",
        "roi_correlation": "rtbci.signals.kinds.roi_correlation:RoiCorrelationSettings",
        "roi_value": "rtbci.signals.kinds.roi_value:RoiValueSettings",
        "skill": "rtbci.signals.kinds.skill.settings:SkillSettings",
        "decoder": "rtbci.signals.kinds.decoder.settings:DecoderSettings",
        "own_decoder": "rtbci.signals.kinds.own_decoder.settings:OwnDecoderSettings",
    },
)
