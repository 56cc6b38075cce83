"""Weighted sums of channels whose power differs most between two covariances: CSP and SSD."""

from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats

_RANK_TOLERANCE = 1e-9  # an average reference, or a replaced channel, leaves one direction empty


class Filters(NamedTuple):
    weights: Floats  # (channels, components)
    patterns: Floats  # (channels, components): how each component shows at the electrodes
    shares: Floats  # the first covariance's share of each component's power, rising


def whitening(covariance: Floats) -> Floats:
    """Return W of shape (channels, rank), for which Wᵀ C W is the identity."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _RANK_TOLERANCE * variances[-1]
    return np.asarray(directions[:, kept] / np.sqrt(variances[kept]))


def contrasting_filters(first: Floats, second: Floats) -> Filters:
    """Solve A w = λ (A + B) w for two covariances of shape (channels, channels).

    With those of two classes, this is CSP (Ramoser et al. 2000). With those of a band's flanks and
    of the band, it is SSD (Nikulin et al. 2011). A pattern is (A + B) w / wᵀ (A + B) w (Haufe et
    al. 2014). Each is scaled so that its largest entry is +1, and so a component is in the
    microvolts that it has at the electrode where it is strongest.
    """
    white = whitening(first + second)
    shares, turns = np.linalg.eigh(white.T @ first @ white)
    weights = white @ turns
    patterns = (first + second) @ weights
    largest = patterns[np.abs(patterns).argmax(axis=0), np.arange(len(shares))]
    return Filters(weights * largest, patterns / largest, shares)


def chance_of_share(first: Floats, second: Floats, component: int, shuffles: int = 199) -> float:
    """Return how often CSP finds so low a share with the blocks' classes shuffled.

    Both have the shape (blocks, channels, channels). CSP finds a difference in any noise, and the
    more so with many channels, so the share alone says nothing.
    """
    blocks, rng = np.concatenate([first, second]), np.random.default_rng(0)
    white = whitening(blocks.sum(axis=0))
    blocks = white.T @ blocks @ white

    def share(chosen: Floats) -> float:
        # Against the sum of all blocks, which orders the components as CSP does.
        return float(np.linalg.eigvalsh(chosen.sum(axis=0))[component])

    found = share(blocks[: len(first)])
    drawn = (share(blocks[rng.permutation(len(blocks))[: len(first)]]) for _ in range(shuffles))
    return (1 + sum(each <= found + 1e-12 for each in drawn)) / (1 + shuffles)
