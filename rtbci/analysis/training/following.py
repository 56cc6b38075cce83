"""Does a decoder follow gaze, the cue's potential or muscle? Its patterns cannot show slow shifts.

All of these may go with the class, and so with any good decoder. So the vote is compared with them
among trials of one class: a decoder that rests on gaze votes more strongly when the eyes move more.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import t

from rtbci.analysis.training.cutting import CutRecording
from rtbci.arrays import Floats
from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.results.confounds.trials import Feature

MEASURES = {
    Feature.GAZE: "gaze: the slow shift beside the eyes",
    Feature.EVOKED_SIDES: "the cue: the potential at the back of the head",
    Feature.INNER_SIDES: "muscle: power above 35 Hz",
    Feature.MU_SIDES: "the hand areas: power at 8–13 Hz in the first second",
}


class Following(NamedTuple):
    vote: str  # the class that is voted for
    measure: str  # left minus right
    correlation: float
    bound: float  # the size that luck exceeds in 5 % of cases


def find_following(
    votes: dict[str, Sequence[Floats]], recordings: Sequence[CutRecording]
) -> list[Following]:
    """`votes` has, for each class, the votes on each recording's trials."""
    found = []
    for name, by_recording in votes.items():
        for feature, measure in MEASURES.items():
            groups = [
                group
                for each, own in zip(recordings, by_recording, strict=True)
                for group in _pairs_by_class(each, own, feature)
                if len(group) > 2 and np.ptp(group, axis=0).all()
            ]
            if (freedom := sum(len(group) - 1 for group in groups) - 1) > 0:
                scaled = np.concatenate([(g - g.mean(axis=0)) / g.std(axis=0) for g in groups])
                limit = t.isf(SIGNIFICANCE / 2, freedom)
                bound = float(limit / math.sqrt(freedom + limit**2))
                found.append(Following(name, measure, float(scaled.prod(axis=1).mean()), bound))
    return found


def _pairs_by_class(recording: CutRecording, votes: Floats, feature: Feature) -> list[Floats]:
    """Return (cues, 2) for each class: the mean vote on a cue's epochs, and the measure."""
    middles = np.mean(recording.trials.times, axis=1)
    pairs: dict[str, list[tuple[float, float]]] = {}
    for trial, features in zip(
        recording.confounds.trials, recording.confounds.features, strict=True
    ):
        own = votes[(trial.during[0] <= middles) & (middles < trial.during[1])]
        if len(own) and np.isfinite(value := features[0, feature]):
            pairs.setdefault(trial.task, []).append((float(own.mean()), value))
    return [np.array(each) for each in pairs.values()]
