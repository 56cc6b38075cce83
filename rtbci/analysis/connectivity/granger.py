"""Granger causality between every two channels of one trial."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtbci.arrays import Floats

_RIDGE = 1e-13  # keeps the equations solvable where two channels are one signal


def granger(trial: Floats, order: int) -> Floats:
    """Return at [r, s] the logarithm of the factor by which r's past lowers the error on s.

    `trial` is (channels, samples). Both models are least squares with a constant and `order` lags.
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
