"""How much of the feedback `mi_training`'s limit withholds, when muscle is added to real EEG.

Run from the repository's root: python -m benchmarks.muscle_limit
"""

import numpy as np

import rtbci
from benchmarks.claims.harness import DATA
from benchmarks.claims.muscle_eeg import PEOPLE, read_imagery, with_muscle
from rtbci.core.engine import Engine
from rtbci.messages import Feedback, Samples, Start
from rtbci.protocol.plan import make_plan

SHOWN_FROM_SECONDS = 1.25  # after the cue


def guarded_protocol():
    """Return a protocol with the same limit on the same channels, which needs no training."""
    shipped = rtbci.load_protocol("mi_training")
    limits = shipped.artefacts.model_dump(mode="json")
    return rtbci.load_protocol(
        {
            "format": 1,
            "name": "guarded",
            "inputs": {"eeg": {"kind": "eeg"}},
            "artefacts": limits | {"channels": shipped.signals["decoder"].channels},
            "signals": {
                "mu": {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz", "window": "1 s"}
            },
            "feedback": {"ball": {"kind": "ball", "y": {"signal": "mu", "target": 1}}},
            "trials": {
                "all": {"phases": [{"name": "all", "duration": "2 min", "show": ["feedback"]}]}
            },
            "runs": [{"name": "only", "trial": "all", "repeat": 1, "feedback": "ball"}],
        }
    )


def withheld(protocol, person, microvolts):
    info, eeg, phases = read_imagery(DATA, person, 4)
    eeg = with_muscle(info, eeg, phases, np.random.default_rng(person), microvolts=microvolts)
    engine = Engine(protocol, make_plan(protocol, "1", 0)[0], info)
    messages = (Start(0.0), Samples(np.arange(len(eeg)) / info.rate, eeg))
    outputs = [each for message in messages for each in engine.step(message)]
    cued = [(start + SHOWN_FROM_SECONDS, stop) for name, start, stop in phases if name != "rest"]
    return np.mean(
        [
            np.isnan(each.levels).any()
            for each in outputs
            if isinstance(each, Feedback) and any(a < each.stamp < b for a, b in cued)
        ]
    )


if __name__ == "__main__":
    print("| Added muscle | Median withheld | People with over half withheld |\n|---|---|---|")
    for size in (0, 10, 30):
        shares = np.array([withheld(guarded_protocol(), person, size) for person in PEOPLE])
        print(f"| {size} µV | {100 * np.median(shares):.0f} % | {sum(shares > 0.5)} of 12 |")
