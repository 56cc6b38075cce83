"""Describes the chosen features: how they are spread over places, bands and times."""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.analysis.features.discriminant import Indices
from rtbci.analysis.features.extraction import Features
from rtbci.arrays import Floats
from rtbci.messages import Json


def index_of_dispersion(counts: Sequence[int]) -> float:
    """Return how evenly features are spread over k categories, such as the bands.

        ID = k (N² − Σf²) / (N² (k − 1))

    f is each category's count and N their sum. ID is 0 if one category has all, and 1 if all have
    equal shares. Alonso-Valerdi et al. (2015) describe their vectors by it.
    """
    categories, total = len(counts), sum(counts)
    if categories < 2:
        return math.nan
    return categories * (total**2 - sum(f**2 for f in counts)) / (total**2 * (categories - 1))


def describe_vector(features: Features, columns: Indices, indices: Floats) -> Json:
    """Return a vector's size and, for place, band and time, its dispersion, mode and shares.

    `columns` are its features, the best first, and `indices` their Davies-Bouldin indices.
    """
    dispersion, modes, shares, members = {}, {}, {}, []
    origins = np.unravel_index(columns, features.power.shape[1:])
    for (domain, names), origin in zip(features.axis_labels.items(), origins, strict=True):
        counts = np.bincount(origin, minlength=len(names))
        dispersion[domain] = index_of_dispersion(counts.tolist())
        # Of equally frequent places, bands or times, the one with the best feature.
        modes[domain] = names[origin[counts[origin].argmax()]]
        shares[domain] = dict(zip(names, (counts / len(columns)).tolist(), strict=True))
        members.append([names[each] for each in origin])
    return {
        "size": len(columns),
        "dispersion": dispersion,
        "modes": modes,
        "shares": shares,
        "vector": list(zip(*members, indices.tolist(), strict=True)),
    }
