"""Finds a recording's rate, and where it lost samples, from its timestamps.

Many programs stamp a sample when it reaches the computer, and samples arrive in bursts. So a long
step between two stamps may be mere jitter, or a gap in which samples were lost. The text readers
and the XDF reader tell the two apart here. All stamps are (samples,) in seconds.
"""

import logging
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, overload

import numpy as np

from rtbci.arrays import Floats
from rtbci.dsp.stamps import repair_stamps
from rtbci.errors import InputError
from rtbci.files.limits import HIGHEST_RATE, LOWEST_RATE
from rtbci.files.recording import STATED
from rtbci.files.series import (
    LazyArray,
    Series,
    Spool,
    blocks,
    even_blocks,
    part_of,
    places,
    steps_of,
)

SHORTEST_GAP = 0.1  # seconds
CATCH_UP_SECONDS = 2.0
MARGIN = 1.2  # times the longest step that proved harmless

USUAL_RATES = (
    50, 52, 64, 100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 1600, 2000,
    2048, 4000, 4096, 8000, 16000,
)  # fmt: skip
CLOCK_TOLERANCE = 0.01  # 250 and 256 Hz are 2.4 % apart
GIVEN_RATE_TOLERANCE = 0.1
FEWEST_STAMPS = 32
LONGEST_SPAN = 7 * 24 * 3600  # seconds
LARGEST_STAMP = 1e30
MILLISECONDS_FROM = 1e11  # as seconds since 1970, this is the year 5138


def longest_harmless_step(stamps: Series, rate: float) -> float:
    """Return the longest step between `stamps` that does not mean lost samples.

    Samples that were only held up arrive in a burst, and the stamps catch up with the sample
    count. After a loss they never do.
    """
    longest = max(SHORTEST_GAP, 1.5 / rate)
    span = min(max(2, round(CATCH_UP_SECONDS * rate)), len(stamps) // 4)
    if span < 2:
        return longest
    shortest, period = longest, None
    for before in places(steps_of(stamps), lambda steps: steps > shortest):
        if period is None:
            period = _period(stamps, span)  # the nominal rate may be off
        first, after = max(0, before + 1 - span), min(before + 1, span)
        around = stamps[first : before + 1 + span]
        lateness = around - np.arange(first, first + len(around)) * period
        step = float(around[after] - around[after - 1])
        if lateness[after:].min() - lateness[:after].min() < (step - period) / 2:
            longest = max(longest, MARGIN * step)
    return longest


class SamplingRate(NamedTuple):
    """A recording's rate, and where that number comes from."""

    hertz: float
    origin: str  # how it was found, in words for the user


@overload
def repaired(path: Path | None, stamps: Floats, rate: float | None = None) -> Floats: ...
@overload
def repaired(path: Path | None, stamps: LazyArray, rate: float | None = None) -> LazyArray: ...
def repaired(path: Path | None, stamps: Series, rate: float | None = None) -> Series:
    """Return the stamps with the wild ones repaired. With a `path`, warn if there were any."""
    if rate is None:
        period = np.median([_period_among_wild(block) for block in even_blocks(stamps)])
        if not 1 / HIGHEST_RATE <= period <= 1 / LOWEST_RATE:
            return stamps
        rate = float(1 / period)
    max_step = max(SHORTEST_GAP, 1.5 / rate)
    if isinstance(stamps, LazyArray):
        stamps, count = _repair_in_blocks(stamps, rate, max_step)
    else:
        stamps, count = repair_stamps(stamps, None, rate, max_step, is_final=True)
    if count and path:
        logging.getLogger("rtbci").warning(
            f"{path}: {count:,} of its timestamps cannot be true. "
            "Those samples are placed by their neighbours."
        )
    return stamps


def _period_among_wild(stamps: Floats) -> float:
    numbers = stamps[np.abs(stamps) < LARGEST_STAMP]
    span = max(1, min(len(numbers) // 4, 2048))
    return float(np.median(numbers[span:] - numbers[:-span])) / span if len(numbers) > 1 else 0.0


def _repair_in_blocks(stamps: LazyArray, rate: float, max_step: float) -> tuple[LazyArray, int]:
    """Stamps at a block's end that only later ones can decide wait for the next block."""
    spool, count, taken = Spool(), 0, 0
    waiting: Floats = np.empty(0)
    previous = None
    for block in blocks(stamps):
        taken += len(block)
        waiting = np.concatenate([waiting, block])
        done, changed = repair_stamps(waiting, previous, rate, max_step, taken == len(stamps))
        spool.append(done)
        previous = float(done[-1]) if len(done) else previous
        waiting, count = waiting[len(done) :], count + changed
    return spool.finish(), count


def in_seconds(path: Path, stamps: Floats) -> Floats:
    """Return repaired seconds from stamps that may be milliseconds since 1970."""
    are_milliseconds = np.count_nonzero(stamps > MILLISECONDS_FROM) > len(stamps) / 2
    return repaired(path, stamps / 1000 if are_milliseconds else stamps)


def measure_rate(stamps: Series) -> float | None:
    """Return the rate between the gaps, or None if the stamps do not establish one.

    The period is the least-squares slope of stamp against sample number. Each stretch between two
    gaps has its own intercept, so the gaps do not lower the rate.
    """
    if (rough := _rough_rate(stamps)) is None:
        return None
    covariance = variance = 0.0
    for start, stop in pairwise([0, *(gap + 1 for gap in _gaps(stamps, rough)), len(stamps)]):
        origin, number = stamps[start], -(stop - start - 1) / 2
        for block in blocks(part_of(stamps, start, stop)):
            index = number + np.arange(len(block))
            covariance += float(index @ (block - origin))
            variance += float(index @ index)
            number += len(block)
    # The two estimates part when the stamps are too coarse, too few or out of order.
    agree = covariance > 0 and abs(variance / covariance / rough - 1) < 0.1
    return variance / covariance if agree else None


def choose_rate(path: Path, measured: float | None, given: float | None) -> SamplingRate:
    """Return the rate of a file that does not state one.

    The user's rate comes first. A measured rate within 1 % of a usual one is rounded to it, because
    no amplifier's clock agrees exactly with the computer's.
    """
    if given is not None:
        found = "" if measured is None else f"; the timestamps give {measured:.2f} Hz"
        return SamplingRate(given, f"given with --rate{found}")
    if measured is None:
        raise InputError(
            f"{path}: the file does not state its rate, and has no timestamps that establish it. "
            "Give it with --rate."
        )
    usual = min(USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    if abs(measured / usual - 1) <= CLOCK_TOLERANCE:
        return SamplingRate(usual, f"the usual rate nearest to the timestamps' {measured:.2f} Hz")
    return SamplingRate(float(f"{measured:.5g}"), "measured from the timestamps")


def correct_rate(path: Path, stated: float, stamps: Series, given: float | None) -> SamplingRate:
    """Return the rate of a stream that declares `stated`, which is 0 if it declares none.

    The user's rate replaces a declared one only where the stamps speak for it.
    """
    if not stated > 0:
        return choose_rate(path, measure_rate(stamps), given)
    if given is None or (measured := measure_rate(stamps)) is None:
        return SamplingRate(stated, STATED)
    if abs(given / measured - 1) < min(abs(stated / measured - 1), GIVEN_RATE_TOLERANCE):
        return choose_rate(path, measured, given)
    if math.isclose(given, stated, rel_tol=1e-4):
        return SamplingRate(stated, STATED)
    raise InputError(
        f"{path}: the file states a rate of {stated:g} Hz and its timestamps give "
        f"{measured:.2f} Hz, not {given:g}. Correct --rate, or leave it out."
    )


def even_stamps(count: int, rate: float, stamps: Floats | None) -> Floats:
    """Return a time for each sample, from 0: without the jitter of `stamps`, but with its gaps."""
    lost = np.zeros(count)
    if stamps is not None and (measured := measure_rate(stamps)) is not None:
        gaps = np.fromiter(_gaps(stamps, measured), int)
        lost[gaps + 1] = stamps[gaps + 1] - stamps[gaps] - 1 / measured
    return np.arange(count) / rate + np.cumsum(lost)


def are_plausible_times(stamps: Series) -> bool:
    """Say whether all stamps are numbers, and near enough to each other for one recording."""
    ends = np.array([(block.min(), block.max()) for block in blocks(stamps)])
    return float(ends.max()) - float(ends.min()) <= LONGEST_SPAN


def _rough_rate(stamps: Series) -> float | None:
    if len(stamps) < FEWEST_STAMPS or not are_plausible_times(stamps):
        return None
    span = min(len(stamps) // 4, 2048)  # longer than a burst, and mostly between the gaps
    period = _period(stamps, span)
    return 1 / period if 1 / HIGHEST_RATE <= period <= 1 / LOWEST_RATE else None


def _period(stamps: Series, span: int) -> float:
    """Return the usual time from one sample to the next, judged over `span` samples."""
    return float(np.median([_period_of(block, span) for block in even_blocks(stamps, 4 * span)]))


def _period_of(stamps: Floats, span: int) -> float:
    """Return the usual time from one sample to the next, within one block.

    On a poor radio link most spans hold a dropout. Dropouts come at uneven intervals, unlike the
    ends of chunks, and the steps between them are even, unlike those of bursts that catch up.
    """
    period = float(np.median(stamps[span:] - stamps[:-span])) / span
    steps = np.diff(stamps)
    is_long = steps > SHORTEST_GAP
    intervals = np.diff(np.flatnonzero(is_long))
    if len(intervals) < 2 or intervals.std() < intervals.mean() / 3:
        return period
    between = float(steps[~is_long].mean())
    is_even = math.isclose(between, float(np.median(steps[~is_long])), rel_tol=CLOCK_TOLERANCE)
    return between if is_even and 0 < between < period / (1 + CLOCK_TOLERANCE) else period


def _gaps(stamps: Series, rate: float) -> Iterator[int]:
    """Yield the index of the last sample before each gap."""
    longest = longest_harmless_step(stamps, rate)
    return places(steps_of(stamps), lambda steps: steps > longest)
