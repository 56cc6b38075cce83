"""What a trained decoder follows: the correlation of its output with each channel's band power.

As in a session's report, the weights are not drawn, since a large one may only cancel noise.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.analysis.training.cutting import CutRecording
from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.results.confounds.frames import Band, nan_mean

LEAST_TRIALS = 8  # with a value at a channel


def find_votes(
    scores: Floats, classes: Sequence[str], recordings: Sequence[CutRecording]
) -> dict[str, Sequence[Floats]]:
    """Return each class's lead over the mean of `scores`, which is (trials, classes), by recording.

    Two classes have opposite leads, so only the second is given.
    """
    leads = scores - scores.mean(axis=1, keepdims=True)
    ends = np.cumsum([len(each.power) for each in recordings])[:-1]
    votes = [(name, np.split(lead, ends)) for name, lead in zip(classes, leads.T, strict=True)]
    return dict(votes[1:] if len(classes) == 2 else votes)


def find_patterns(
    votes: dict[str, Sequence[Floats]], recordings: Sequence[CutRecording]
) -> tuple[list[str], dict[str, Floats]]:
    """Return the channels of all caps, and (bands, channels) for each class that has votes.

    Each recording is standardised by itself, since people and days differ far more than classes do.
    """
    labels = {channel_key(n): n for each in recordings for n in each.confounds.sites.labels}
    places = {key: place for place, key in enumerate(labels)}
    powers = []
    for each in recordings:
        power = np.full((len(each.power), len(Band), len(labels)), np.nan)
        power[..., [places[channel_key(n)] for n in each.confounds.sites.labels]] = each.power
        powers.append(_standardised(power))
    power, patterns = np.concatenate(powers), {}
    has_enough = np.isfinite(power).sum(axis=0) >= LEAST_TRIALS
    for name, by_recording in votes.items():
        vote = np.concatenate([_standardised(each) for each in by_recording])
        patterns[name] = np.where(has_enough, nan_mean(vote[:, None, None] * power), np.nan)
    return list(labels.values()), patterns


def _standardised(values: Floats) -> Floats:
    centred = values - nan_mean(values)
    spread = np.sqrt(nan_mean(centred**2))
    return np.asarray(centred / np.where(spread > 0, spread, np.nan))
