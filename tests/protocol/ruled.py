"""A small protocol with parameters, outcomes and an output."""

import rtbci
from tests.support import changed_fields

FIELDS = {
    "format": 1,
    "name": "ruled",
    "update_rate": "16 Hz",
    "parameters": {
        "hand": {"options": ["left", "right"], "about": "The affected hand"},
        "site": {"by": "hand", "left": "C4", "right": "C3"},
        "peak": "10 Hz",
        "threshold": {"default": "-10 %", "range": "-80 % to -5 %", "live": True},
        "distance": {
            "default": 0.4,
            "range": "0.33 to 2",
            "staircase": {"up": "hit", "down": ["miss", "timeout"], "step": 0.05, "aim": "75 %"},
        },
    },
    "inputs": {"eeg": {"kind": "eeg"}},
    "signals": {
        "mu": {
            "kind": "band_power",
            "derivation": "$site",
            "band": {"from": "$peak - 2 Hz", "to": "$peak + 2 Hz"},
            "window": "250 ms",
        },
        "erd": {"kind": "relative", "signal": "mu"},
    },
    "feedback": {
        "ball": {
            "kind": "ball",
            "x": {"signal": "erd", "target": {"left": "-$distance", "right": "$distance"}},
        }
    },
    "outputs": {
        "glove": {"when": "erd < $threshold", "phases": ["left", "right"], "for": "250 ms"}
    },
    "trials": {
        "reach": {
            "vary": {"side": ["left", "right"]},
            "phases": [
                {"name": "rest", "duration": "750 ms", "show": ["cross"]},
                {
                    "name": "$side",
                    "duration": "1 s",
                    "show": ["feedback"],
                    "until": {"hit": "feedback.x >= 1", "miss": "feedback.x <= -1"},
                },
                {
                    "name": "result",
                    "duration": "250 ms",
                    "show": [{"text": "Hit", "when": {"outcome": "hit"}}],
                },
                {"name": "again", "duration": "250 ms", "when": {"outcome": "miss"}},
            ],
        }
    },
    "runs": [{"name": "reach", "trial": "reach", "repeat": 10, "feedback": "ball"}],
}


def ruled_fields(**changes):
    return changed_fields(FIELDS, changes)


def ruled_protocol(**changes):
    return rtbci.load_protocol(ruled_fields(**changes)).with_values({"hand": "right"})
