"""Compares the classes channel by channel: in PageRank, and in power.

Delavari and Santaniello (2024) ask whether the channels that a forest finds important are those
whose place in the PLV network changes, and how power differs at the most important one. That
channel was picked for its difference, so its p is corrected for all channels.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from rtbci.analysis.chance import add_holm
from rtbci.analysis.connectivity.measures import log_shares
from rtbci.analysis.contrasts import contrast, within_runs
from rtbci.analysis.validation import TrialDesign
from rtbci.arrays import Floats
from rtbci.messages import Json

FEWEST_RANKED = 4
LEADING_SHARE = 0.25  # of the channels


def relative_power(eeg: Floats) -> Floats:
    """Return (trials, channels): each variance in dB against the mean of the trial's channels."""
    return 10 * (log_shares(eeg.var(axis=-1)) + math.log(eeg.shape[1])) / math.log(10)


def compare_channels(values: Mapping[str, Floats], design: TrialDesign) -> Json:
    """Test each column of each (trials, channels). A measure's channels are one family."""
    return _corrected(
        {name: [within_runs(column, design) for column in own.T] for name, own in values.items()}
    )


def compare_in_group(people: Sequence[Json], channels: Sequence[str]) -> Json:
    """Test the participants' class means at each of these channels, which all of them have."""

    def paired(name: str, channel: str) -> Json:
        means = [p["by_channel"][name][p["channels"].index(channel)]["means"] for p in people]
        first, second = np.array(means, float).T
        return contrast(first, second, is_paired=True)

    return _corrected(
        {name: [paired(name, each) for each in channels] for name in people[0]["by_channel"]}
    )


def overlap(channels: Sequence[str], importance: Floats, pagerank: Sequence[Json]) -> Json | None:
    """Say how far Gini importance and the size of PageRank's difference rank the channels alike.

    There is no p: neighbouring channels are not independent, and both figures come from the same
    trials, so that a chance difference between the classes can raise both.
    """
    change = np.abs([test["difference"] for test in pagerank])
    if len(channels) < FEWEST_RANKED or not (np.ptp(change) > 0 and np.ptp(importance) > 0):
        return None
    count = round(LEADING_SHARE * len(channels))
    by_gini, by_change = (np.argsort(-each, kind="stable")[:count] for each in (importance, change))
    return {
        "spearman": float(stats.spearmanr(importance, change).statistic),
        "leading": count,
        "shared": [channels[row] for row in by_gini if row in by_change],
        "shared_if_unrelated": count**2 / len(channels),
    }


def _corrected(families: Json) -> Json:
    for tests in families.values():
        add_holm(tests)
    return families
