"""Each trial's connectivity between every two channels: PLV, wPLI and Granger causality.

PLV and wPLI are also live signals, so their formulas are in `rtbci.dsp.synchrony`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtbci.arrays import Floats, Mask
from rtbci.dsp.synchrony import Analytic, plv, wpli
from rtbci.errors import InputError

SOURCE_PLV = "source_plv"
DIRECTED = ("granger",)
SAMPLES_PER_LAG = 10

_RIDGE = 1e-13  # keeps the equations solvable where two channels are one signal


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


def granger(trial: Floats, order: int) -> Floats:
    """Return the Granger causality between every two channels of a trial (channels, samples).

        G[r, s] = ln(error on s from its own past / error on s from its own past and r's)

    The errors are sums of squares. Both models are least squares with a constant and `order` lags.
    G is (channels, channels), and 0 on its diagonal.
    """
    windows = sliding_window_view(trial, order + 1, axis=1)
    windows = windows - windows.mean(axis=1, keepdims=True)  # which stands for the constant
    # The lags of a narrow band are nearly collinear: normal equations on them lose every digit.
    bases = np.linalg.qr(windows[..., :-1]).Q.swapaxes(1, 2)  # (channels, order, samples)
    present = windows[..., -1:]
    errors = (present - bases.swapaxes(1, 2) @ (bases @ present))[..., 0]
    errors /= np.linalg.norm(errors, axis=1, keepdims=True)

    # By Frisch and Waugh, r explains of s's error what the part of r's past that is new to s does.
    channels = len(trial)
    rows = bases.reshape(channels * order, -1)
    shared = (rows @ rows.T).reshape(channels, order, channels, order).swapaxes(1, 2)
    new = (1 + _RIDGE) * np.eye(order) - shared @ shared.swapaxes(2, 3)
    along = (rows @ errors.T).reshape(channels, order, channels).swapaxes(1, 2)[..., None]
    explained = (along * np.linalg.solve(new, along)).sum(axis=(2, 3))
    np.fill_diagonal(explained, 0)
    return np.asarray(-np.log1p(-np.clip(explained, 0, 1 - _RIDGE)))


def edge_mask(nodes: int, is_directed: bool) -> Mask:
    """Mark each edge once in a (from, to) matrix."""
    return ~np.eye(nodes, dtype=bool) if is_directed else ~np.tri(nodes, dtype=bool)


def log_shares(variances: Floats) -> Floats:
    """Return the logarithm of each column's share of its row."""
    return np.asarray(np.log(variances / variances.sum(axis=1, keepdims=True)))
