"""How often a study's report makes its claims on behaviour, noted guesses and the resting rhythm.

The studies are those of `studies`, in which one arm learns. Scores and guesses are made up, and the
resting rhythms are those of the 12 recorded participants.
"""

import gc
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import mne
import numpy as np

from benchmarks.claims import studies
from benchmarks.claims.harness import Check, main
from rtbci.analysis.groups.behaviour import outcome_contrasts, pairs_with, success_of
from rtbci.analysis.groups.correlation import correlate, correlate_all
from rtbci.analysis.groups.guesses import GUESSES, noted_guess_tests
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.resting import RestingRhythm, rhythm_height, with_performance
from rtbci.analysis.groups.scores import Scores
from rtbci.messages import EegInfo
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.trials import Stretch

BETWEEN = "The arms differ on some behavioural outcome"
RELATED = "Some behavioural outcome went with learning"
GUESSED = "Someone's noted guesses depended on the arm"
PREDICTED = "The resting rhythm went with performance"


@dataclass(frozen=True)
class Design:
    study: studies.Design
    missing: float = 0.0  # the chance that a score, a guess or a rhythm is
    arm_effect: float = 0.0  # on the scores and the rhythm, in their SDs
    is_planted: bool = False


@cache
def resting_rhythm(data: Path, subject: int, run: int) -> float:
    """Return the rhythm in a recording's rests, as the report measures it."""
    raw = mne.io.read_raw_edf(data / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf", verbose="error")
    labels = tuple(name.strip(".") for name in raw.ch_names)
    width = len(labels)
    maker = FrameMaker(EegInfo("", labels, 160.0, "float64", (1.0,) * width, (True,) * width))
    maker.add(raw.get_data(units="uV").T)
    rests = [each for each in raw.annotations if each["description"] == "T0"]
    stretches = [Stretch("rest", e["onset"], e["onset"] + e["duration"]) for e in rests]
    return rhythm_height(maker, stretches)[0]


def claims_of(design: Design, rng: np.random.Generator) -> dict[str, bool]:
    sample = studies.study_of(design.study, rng)
    gc.freeze()  # statsmodels collects garbage at each correction, which would take most time
    success, key = cast(Any, success_of(sample)), sample.tested_key(studies.OUTCOME)
    ids = [member.id for member in sample.members]
    count, is_real = len(ids), np.array([not sample.is_sham(m.group) for m in sample.members])

    def entered(values: Any) -> dict[str, Any]:
        return {i: v for i, v in zip(ids, values, strict=True) if rng.random() >= design.missing}

    # A continuous score, a coarse scale with ties, and a skewed time.
    scores = [rng.normal(size=count), rng.integers(4, size=count), rng.lognormal(size=count)]
    scores = [each + design.arm_effect * is_real for each in scores]
    guesses = rng.choice(GUESSES, (2, count), p=[0.6, 0.2, 0.2])  # most hope for real feedback
    recorded = [resting_rhythm(design.study.data, each, 4) for each in design.study.subjects]
    decibels = rng.choice(recorded, count) + design.arm_effect * np.std(recorded) * is_real
    if design.is_planted:
        scores[0] = scores[0] + _beyond_noise([success.value(m) for m in sample.members], is_real)
        guesses[0] = np.where(is_real == (rng.random(count) < 0.9), "real", "sham")
        decibels += np.std(recorded) * _beyond_noise(_performance(sample, key), is_real)
    outcomes, noted = ({str(i): entered(row) for i, row in enumerate(t)} for t in (scores, guesses))
    sample = replace(sample, scores=Scores(outcomes, noted))
    rhythms = entered([RestingRhythm(("01", 1), each, ("C3", "C4")) for each in decibels])
    predicted = correlate(with_performance(sample, rhythms, key))
    claims = {
        BETWEEN: any(c.is_significant for each in outcome_contrasts(sample).values() for c in each),
        RELATED: any(c.is_significant for c in correlate_all(pairs_with(sample, success)).values()),
        GUESSED: any(p < 0.05 for p in noted_guess_tests(sample).values()),
        PREDICTED: bool(predicted and predicted.is_significant),
    }
    if design.arm_effect and not design.is_planted:
        del claims[BETWEEN]  # it is true
    return claims


def _performance(sample: Sample, key: str) -> list[float]:
    rhythms = {member.id: RestingRhythm(("01", 1), 0, ()) for member in sample.members}
    return [y for own in with_performance(sample, rhythms, key).values() for _, y in own.values()]


def _beyond_noise(values: list[float], is_real: Any) -> Any:
    """Return the values about their arm's mean, with an SD of 3 in each arm."""
    scaled = np.array(values)
    for arm in (is_real, ~is_real):
        scaled[arm] = 3 * (scaled[arm] - scaled[arm].mean()) / scaled[arm].std()
    return scaled


def checks(**common: Any) -> list[Check]:
    """`common` are fields of every `studies.Design`."""
    study = studies.Design(late=studies.Treatment("planted"), ways=2, **common)
    designs = {
        "unrelated": Design(study),
        "a quarter missing": Design(study, missing=0.25),
        "one arm is higher in all": Design(study, arm_effect=2),
    }
    planted = partial(claims_of, Design(study, arm_effect=6, is_planted=True))
    return [
        *(Check(f"measures: {n}", partial(claims_of, each), 500) for n, each in designs.items()),
        Check("measures: planted", planted, 50, has_effect=True),
    ]


if __name__ == "__main__":
    main(checks())
