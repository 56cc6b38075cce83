"""What a trained decoder follows: the correlation of its output with each channel's band power.

As in a session's report, the weights are not drawn, since a large one may only cancel noise.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.analysis.training.cutting import CutRecording
from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.results.confounds.frames import Band, mean_of
from rtbci.signals.pooling import Fitted

LEAST_TRIALS = 8  # with a value at a channel


def find_patterns(
    fitted: Fitted, classes: Sequence[str], recordings: Sequence[CutRecording]
) -> tuple[list[str], dict[str, Floats]]:
    """Return the channels of all caps, and (bands, channels) for each class's lead over the rest.

    Two classes have opposite leads, so only the second is given. Each recording is standardised
    by itself, since people and days differ far more than classes do.
    """
    labels = {channel_key(n): n for each in recordings for n in each.confounds.sites.labels}
    places = {key: place for place, key in enumerate(labels)}
    leads, powers = [], []
    for each in recordings:
        scores = fitted.scores(each.trials.data)
        leads.append(_standardised(scores - scores.mean(axis=1, keepdims=True)))
        power = np.full((len(scores), len(Band), len(labels)), np.nan)
        power[..., [places[channel_key(n)] for n in each.confounds.sites.labels]] = each.power
        powers.append(_standardised(power))
    lead, power = np.concatenate(leads), np.concatenate(powers)
    has_enough = np.isfinite(power).sum(axis=0) >= LEAST_TRIALS
    drawn = list(enumerate(classes))[len(classes) == 2 :]
    return list(labels.values()), {
        name: np.where(has_enough, mean_of(lead[:, label, None, None] * power), np.nan)
        for label, name in drawn
    }


def _standardised(values: Floats) -> Floats:
    centred = values - mean_of(values)
    spread = np.sqrt(mean_of(centred**2))
    return np.asarray(centred / np.where(spread > 0, spread, np.nan))
