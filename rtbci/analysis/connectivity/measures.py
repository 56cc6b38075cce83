"""Each trial's matrices of connectivity, and their entries as features."""

import numpy as np

from rtbci.analysis.connectivity.granger import granger
from rtbci.arrays import Floats, Mask
from rtbci.dsp.synchrony import Analytic, plv, wpli
from rtbci.errors import InputError

SOURCE_PLV = "source_plv"
DIRECTED = ("granger",)
SAMPLES_PER_LAG = 10


def connectivity(signals: Analytic, order: int) -> dict[str, Floats]:
    """Return (trials, from, to) for each measure, of signals (trials, channels, samples)."""
    if signals.shape[-1] < SAMPLES_PER_LAG * order:
        raise InputError(
            f"a trial has {signals.shape[-1]} samples, and Granger causality with {order} lags "
            f"needs {SAMPLES_PER_LAG * order}. Lengthen --window or lower --order."
        )
    return {
        "plv": np.array([plv(trial) for trial in signals]),
        "granger": np.array([granger(trial.real, order) for trial in signals]),
        "wpli": np.array([wpli(trial) for trial in signals]),
    }


def edge_mask(nodes: int, is_directed: bool) -> Mask:
    """Mark each edge once in a (from, to) matrix."""
    return ~np.eye(nodes, dtype=bool) if is_directed else ~np.tri(nodes, dtype=bool)


def log_shares(variances: Floats) -> Floats:
    """Return the logarithm of each column's share of its row."""
    return np.asarray(np.log(variances / variances.sum(axis=1, keepdims=True)))
