"""From a filter for every position to a few weighted sums for a region."""

import numpy as np

from rtbci.arrays import Floats

COMPONENTS = 3  # a dipole's directions: with fewer, some dipoles would go unseen


def region_weights(filters: Floats, gain: Floats) -> Floats:
    """Return (electrodes, components) from the filters and the gain of a region's positions.

    These are the principal components of what the filters put out when the region's dipoles are
    independent and equally strong. Together they give such a dipole its own power, on average.
    """
    electrodes = len(gain)
    # The same outputs, rotated.
    rows = np.asarray(np.linalg.qr(filters.reshape(-1, electrodes), mode="r"))
    components = np.linalg.svd(rows @ gain.reshape(electrodes, -1), full_matrices=False).U
    weights = rows.T @ components[:, :COMPONENTS]
    return np.asarray(weights / np.sqrt(passed_power(weights, gain)))


def passed_power(weights: Floats, gain: Floats) -> float:
    """Return the power that a unit dipole gives, averaged over these positions and directions."""
    outputs = weights.T @ gain.reshape(len(gain), -1)
    return float(np.mean(np.sum(outputs**2, axis=0)))
