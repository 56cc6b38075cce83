"""Pairs each task phase with the rest before it, and says which part of a phase counts.

Such a pair is a `TaskBlock`, and every measure of activation gives one value for each. EEG measures
use a phase's `steady_part`, and BOLD measures its last volumes (`late_means`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing, suggest

SEGMENT_SECONDS = 1.0
SHORTEST_PHASE_SECONDS = 1.5  # what is left after trimming holds one segment
SHORTEST_BOLD_SECONDS = 10.0
LATE_SHARE = 0.6  # the paper's last six volumes of ten
MOST_TASKS = 8


class TaskBlock(NamedTuple):
    rest: LoadedPhase
    task: LoadedPhase


def find_tasks(runs: Sequence[LoadedRun], options: ActivationOptions) -> list[str]:
    """Return the names of the task phases: those in `options.tasks`, or else all but the rest."""
    names = list(dict.fromkeys(phase.name for run in runs for phase in run.phases if phase.name))
    others = [name for name in names if name.casefold() != options.rest.casefold()]
    if names and not others:
        raise InputError(
            f"{runs[0].origin}: the only phase is '{options.rest}'. Give runs that have a task "
            "too, and name it in --markers."
        )
    if len(others) == len(names):
        raise InputError(
            f"{runs[0].origin}: activation compares a task with a phase called '{options.rest}', "
            f"and the phases found are: {listing(names)}. Name them with --markers, such as "
            "T0=rest,T1=left,T2=right, or name the rest with --rest."
        )
    tasks = sorted({task.casefold(): task for task in options.tasks or others}.values())
    for task in tasks:
        if task.casefold() not in map(str.casefold, others):
            raise InputError(f"--tasks: no phase is called '{task}'. {suggest(task, others)}")
    if len(tasks) > MOST_TASKS:
        raise InputError(
            f"{runs[0].origin}: there are {len(tasks)} task phases ({listing(tasks)}), and the "
            f"limit is {MOST_TASKS}. Choose some with --tasks."
        )
    return tasks


def find_blocks(run: LoadedRun, task: str, rest: str, notes: list[str]) -> list[TaskBlock]:
    """Pair each phase called `task` with the last rest before it, and note those left without one.

    No rest is used twice for one task. Two blocks that shared a rest would share its noise, and the
    statistics take blocks to be independent.
    """
    blocks, unused_rest, left_out = [], None, 0
    for phase in run.phases:
        is_long = phase.duration >= SHORTEST_PHASE_SECONDS
        if phase.name.casefold() == rest.casefold():
            unused_rest = phase if is_long else None
        elif phase.name.casefold() == task.casefold():
            if unused_rest and is_long:
                blocks.append(TaskBlock(unused_rest, phase))
            else:
                left_out += 1
            unused_rest = None
    if left_out:
        notes.append(
            f"{run.origin}: left out {left_out} '{task}' phase(s) without a rest of their own "
            f"before them, or where either is shorter than {SHORTEST_PHASE_SECONDS:g} s."
        )
    return blocks


def steady_part(phase: LoadedPhase) -> tuple[float, float]:
    """Return the start and end, in seconds, of a phase without its transitions.

    It loses 1 s at each end, as in the paper. A phase under 8 s loses an eighth at each end.
    """
    trim = min(1.0, phase.duration / 8)
    return phase.onset + trim, phase.onset + phase.duration - trim


def segments(run: LoadedRun, phase: LoadedPhase) -> Floats:
    """Return the steady part's seconds that have no gap, as (segments, channels, samples)."""
    start, stop = steady_part(phase)
    starts = start + SEGMENT_SECONDS * np.arange(int((stop - start) / SEGMENT_SECONDS + 1e-6))
    cuts = [cut for at in starts if (cut := run.epoch(at, SEGMENT_SECONDS)) is not None]
    return np.array(cuts).reshape(len(cuts), len(run.labels), round(SEGMENT_SECONDS * run.rate))


def volumes_in(phase: LoadedPhase, tr: float) -> NDArray[np.int_]:
    """Return the numbers, from 0, of the volumes whose midpoint lies in this phase."""
    first, stop = np.ceil(np.array([phase.onset, phase.onset + phase.duration]) / tr - 0.5)
    return np.arange(max(0, int(first)), int(stop))


def late_means(series: Floats, blocks: Sequence[TaskBlock], tr: float) -> list[float]:
    """Return each block's mean over the last 60 % of its task volumes.

    The BOLD response takes seconds to rise, so the early volumes are left out, and a task shorter
    than 10 s gives NaN. `series` has one value for each volume of the run.
    """
    means = []
    for block in blocks:
        numbers = volumes_in(block.task, tr)
        late = numbers[len(numbers) - round(LATE_SHARE * len(numbers)) :]
        is_long = round(block.task.duration) >= SHORTEST_BOLD_SECONDS
        means.append(known_mean(series[late[late < len(series)]]) if is_long else np.nan)
    return means


def known_mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
