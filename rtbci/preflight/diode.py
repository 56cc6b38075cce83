"""Measures the screen's delay, from a photodiode on one of the amplifier's channels.

The window flashes a patch, and notes the time of each flip (when it hands a frame to the screen).
The light comes later, by a delay that only a sensor can show. `rtbci.live.checks.screen_timing`
makes the flashes, and the edges are found here.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from rtbci.arrays import Floats

# Seconds from a flip. The search starts early, so that a clock's error shows as a negative delay.
DARK_FROM, SEARCH_FROM, SEARCH_TO = -0.2, -0.05, 0.4
_LEAST_CONTRAST = 4.0  # a flash's height, over the largest swing in the dark before it
_WIDEST_SPREAD_SECONDS = 0.04  # edges that scatter more have nothing to do with the flips


def flash_delays(times: Floats, light: Floats, flips: Sequence[float]) -> Floats:
    """Return the seconds from each flip to half height on the diode, NaN where it saw none.

    `times` and `light` are (samples,), and the result is (flips,). The diode may have either
    polarity and any scale. All are NaN if the flashes do not stand out from the noise.
    """
    delays = np.full(len(flips), np.nan)
    is_number = np.isfinite(light) & np.isfinite(times)
    times, light = times[is_number], median_filter(light[is_number], 3, mode="nearest")
    epochs, noises = {}, []
    for number, flip in enumerate(flips):
        dark = light[(times >= flip + DARK_FROM) & (times < flip + SEARCH_FROM)]
        searched = (times >= flip + SEARCH_FROM) & (times <= flip + SEARCH_TO)
        if len(dark) > 2 and searched.any():
            epochs[number] = times[searched] - flip, light[searched] - np.median(dark)
            noises.append(np.abs(dark - np.median(dark)).max())
    if not epochs:
        return delays
    changes = [change for _, change in epochs.values()]
    swing = np.median([np.abs(change).max() for change in changes])
    if not swing > _LEAST_CONTRAST * np.median(noises):
        return delays
    # The first swing gives the polarity: behind a high-pass, the patch's end swings as far back.
    firsts = [change[np.argmax(np.abs(change) > swing / 2)] for change in changes]
    polarity = np.sign(np.median(firsts))
    half = float(np.median([(polarity * change).max() for change in changes])) / 2
    for number, (since, change) in epochs.items():
        delays[number] = _first_crossing(since, polarity * change, half)
    seen = delays[np.isfinite(delays)]
    if len(seen) and np.median(np.abs(seen - np.median(seen))) > _WIDEST_SPREAD_SECONDS:
        delays[:] = np.nan
    return delays


def _first_crossing(times: Floats, values: Floats, level: float) -> float:
    after = int(np.argmax(values > level))
    if after == 0:  # never, or from the start
        return np.nan
    edge = slice(after - 1, after + 1)
    is_in_a_gap = times[after] - times[after - 1] > max(0.02, 3 * np.median(np.diff(times)))
    return np.nan if is_in_a_gap else float(np.interp(level, values[edge], times[edge]))
