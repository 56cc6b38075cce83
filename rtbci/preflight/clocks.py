"""Checks an amplifier's timing: how fast its samples really come, and on which clock.

A wrong rate shifts every frequency band, and a wrong clock puts the cues on the wrong samples.
Neither can be seen in the samples' values.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.messages import EegInfo, Samples
from rtbci.preflight.findings import Finding

NOTABLE_RATE_ERROR = 0.01
GROSS_RATE_ERROR = 0.10
OLD_SECONDS = 0.1
_ARRIVAL_JITTER_SECONDS = 0.02

TimedChunks = Sequence[tuple[float, Samples]]  # (when it arrived, the chunk)


class MeasuredRate(NamedTuple):
    hertz: float
    doubt: float  # how far it may be off, as a share


def measure_rate(chunks: TimedChunks) -> MeasuredRate | None:
    """Return the rate at which samples arrive, or None if too few chunks came.

    Samples are counted against this computer's clock, as stamps may just repeat the declared rate.
    A backlog or a busy computer only ever delays a chunk, so the promptest ones give the rate.
    """
    arrivals = np.array([arrival for arrival, _ in chunks])
    counts = np.cumsum([len(samples.stamps) for _, samples in chunks], dtype=np.float64)
    if len(chunks) < 3 or not (span := float(arrivals[-1] - arrivals[0])) > 0:
        return None
    middle = arrivals[0] + span / 2
    first, last = next(e for e in pairwise(_promptest(counts, arrivals)) if arrivals[e[1]] > middle)
    hertz = float((counts[last] - counts[first]) / (arrivals[last] - arrivals[first]))
    lateness = arrivals - arrivals[first] - (counts - counts[first]) / hertz
    usual_lateness = float(np.median(lateness[first:]))
    doubt = (_ARRIVAL_JITTER_SECONDS + usual_lateness) / span
    # Stamps are more exact than arrivals, where the two agree.
    stamped = float(chunks[-1][1].stamps[-1] - chunks[0][1].stamps[-1])
    by_stamps = float(counts[-1] - counts[0]) / stamped if stamped > 0 else math.inf
    return MeasuredRate(by_stamps if abs(by_stamps / hertz - 1) <= doubt else hertz, doubt)


def _promptest(counts: Floats, arrivals: Floats) -> list[int]:
    """Return the chunks on the lower convex hull of arrival against count."""
    hull: list[int] = []
    for new in range(len(counts)):
        while len(hull) > 1:
            a, b = hull[-2:]
            slope = (arrivals[new] - arrivals[a]) / (counts[new] - counts[a])
            if arrivals[b] < arrivals[a] + slope * (counts[b] - counts[a]):
                break
            hull.pop()
        hull.append(new)
    return hull


def check_rate(rate: MeasuredRate | None, info: EegInfo) -> Finding:
    """Compare the measured rate with the declared one, allowing for the measurement's doubt."""
    if rate is None:
        text = (
            f"{info.name}: too few chunks came to measure its rate. Feedback can move only when a "
            "chunk comes, so it will be jerky. Make the amplifier's program send smaller chunks."
        )
        return Finding("rate", "warning", text)
    error = max(rate.hertz / info.rate, info.rate / rate.hertz) - 1 - rate.doubt
    found = f"declares {info.rate:g} Hz and delivers {rate.hertz:,.1f} Hz"
    way_out = "Correct the rate in the amplifier's program, or look for lost samples."
    if error > GROSS_RATE_ERROR:
        text = f"{info.name} {found}, so every frequency band would be wrong. {way_out}"
        return Finding("rate", "failure", text, is_wrong_input=True)
    if error > NOTABLE_RATE_ERROR:
        text = f"{info.name} {found}, which shifts the bands a little. {way_out}"
        return Finding("rate", "warning", text)
    return Finding("rate", "ok", f"{found} (± {rate.doubt:.1%})")


def check_clock(
    info: EegInfo, measured: float | None, correction: float, age: float, counter: str | None
) -> Finding:
    """Say how the amplifier's stamps are put on this computer's clock. All is in seconds.

    `measured` is the clock offset that the source found, if it can find one. `correction` is what
    that left unexplained, and `age` is how old the newest sample gets before the next chunk comes.
    `counter` is the column by which the samples are timed.
    """
    warnings = []
    if measured is not None and correction:
        warnings.append(
            f"{info.name}: its timestamps are {-correction:+,.2f} s from its computer's LSL "
            "clock. So the samples are timed by their arrival, and the offset is saved. For exact "
            "cue times, make its program stamp with the LSL clock."
        )
    if age > OLD_SECONDS:
        warnings.append(
            f"{info.name}: its newest sample is up to {age * 1000:,.0f} ms old, and feedback will "
            "be as late. With a USB serial adapter, such as OpenBCI's dongle, set the FTDI "
            "driver's latency timer to 1 ms. Otherwise make its program send smaller chunks."
        )
    if warnings:
        return Finding("clock", "warning", " ".join(warnings))
    how = "timed by arrival" if measured is None else f"offset {measured:+,.4f} s"
    how += f"; spaced by its counter '{counter}'" if counter else ""
    return Finding("clock", "ok", f"{how}; the newest sample is up to {age * 1000:,.0f} ms old")
