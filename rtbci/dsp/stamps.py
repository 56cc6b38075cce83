"""Repairs timestamps that are no number, or far from those on both sides of them.

A gap or a jump of the clock moves every later stamp too. A wild stamp does not: its successors go
on from its predecessors. So the two are told apart by what follows.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats, Mask

FAR_SECONDS = 1.0
# LSL derives a chunk's stamps from a single one, so a whole chunk can be wild. Waiting to see that
# would delay a sender that merely jitters, so it takes a step of some size.
LARGE_STEP_SECONDS = 0.25
LONGEST_WILD_SECONDS = 0.2
_FEW = 200  # stamps


class Repaired(NamedTuple):
    stamps: Floats  # without those at the end that only later stamps can decide
    changed: int  # how many


def spans_at_most(previous: float, stamps: Floats, seconds: float) -> bool:
    """Tell quickly that a few stamps hold no step over `seconds`. False decides nothing.

    This is on the way to every feedback. Just after a sleep, NumPy is slower than Python.
    """
    if len(stamps) > _FEW:
        return False
    plain = [previous, *stamps.tolist()]
    return math.isfinite(sum(plain)) and max(plain) - min(plain) <= seconds


def repair_stamps(
    stamps: Floats, previous: float | None, rate: float, max_step: float, is_final: bool
) -> Repaired:
    """Replace each wild stamp with one that goes on from the stamp before it.

    `previous` is the good stamp before these, if there is one. A step of up to `max_step` seconds
    either way is usual. With `is_final` no more stamps will follow, so all are decided.
    """
    period = 1 / rate
    if previous is None:
        first = np.flatnonzero(np.isfinite(stamps))[:3].tolist()
        if len(first) < 3 and not is_final:
            return Repaired(stamps[:0], 0)
        previous = median([float(stamps[n]) - (n + 1) * period for n in first] or [-period])
    if spans_at_most(previous, stamps, max_step):
        return Repaired(stamps, 0)
    times = np.concatenate(((previous,), stamps))
    with np.errstate(invalid="ignore", over="ignore"):
        is_usual = np.abs(times[1:] - times[:-1]) <= max_step
    if is_usual.all():
        return Repaired(stamps, 0)
    if (is_unset := _are_unset(times)).any():
        times[is_unset] = np.nan
        is_usual &= ~is_unset[1:]
    count = 0
    for index in (np.flatnonzero(~is_usual) + 1).tolist():
        before = float(times[index - 1])
        step = abs(float(times[index]) - before)
        if step <= max_step:
            continue
        is_large = LARGE_STEP_SECONDS < step < math.inf
        reach = math.ceil(LONGEST_WILD_SECONDS * rate) if is_large else 1
        ahead = times[index : index + reach + 1].tolist()
        if wild := _length_of_excursion(before, ahead, period, max_step):
            times[index - 1 : index + wild + 1] = np.linspace(before, ahead[wild], wild + 2)
            count += wild
        elif math.isfinite(step) and len(ahead) <= reach and not is_final:
            return Repaired(times[1:index], count)
        elif not math.isfinite(step) or _stands_alone(before, ahead, max_step):
            times[index] = before + period
            count += 1
    return Repaired(times[1:], count)


def _are_unset(times: Floats) -> Mask:
    """Find zeros in a row after real stamps. A clock that had restarted at 0 would move on."""
    is_zero = (times == 0) & (np.fmax.accumulate(times) > FAR_SECONDS)
    is_pair = is_zero[:-1] & is_zero[1:]
    return np.asarray(np.append(is_pair, False) | np.append(False, is_pair))


def _length_of_excursion(before: float, ahead: list[float], period: float, max_step: float) -> int:
    """Return after how many stamps they jump back to where `before` leads, or 0 if they do not."""
    for number in range(1, len(ahead)):
        is_in_line = abs(ahead[number] - before - (number + 1) * period) <= max_step
        if is_in_line and not abs(ahead[number] - ahead[number - 1]) <= max_step:
            return number
    return 0


def _stands_alone(before: float, ahead: list[float], max_step: float) -> bool:
    """Tell whether the first of `ahead` is wild, beside a gap or at the very end."""
    stamp, following = ahead[0], next(filter(math.isfinite, ahead[1:]), None)
    if following is None:
        return len(ahead) == 1 and abs(stamp - before) > FAR_SECONDS
    return abs(following - stamp) > max_step and not before < stamp < following
