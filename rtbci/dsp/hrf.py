"""The haemodynamic response, which turns the timing of a task into its BOLD signal."""

import numpy as np
import scipy

from rtbci.arrays import Floats


def step_response(since_s: Floats) -> Floats:
    """Return the response to a task that began `since_s` ago and goes on. It nears 1.

    It is the integral of the double-gamma response h = (6 g₆ − g₁₆) / 5, where gₖ is the gamma
    density of shape k. The response to a block is that to its start less that to its end.
    """
    since_s = np.maximum(since_s, 0)
    return np.asarray(
        (6 * scipy.special.gammainc(6, since_s) - scipy.special.gammainc(16, since_s)) / 5
    )
