"""Trains on one session and tests on the next, as Alonso-Valerdi et al. (2015) did.

Unlike theirs, the ranking and the size of the set come from the earlier session alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rtbci.analysis.features import selection
from rtbci.analysis.features.trials import FEWEST_TRIALS
from rtbci.analysis.runs import LoadedRun
from rtbci.analysis.validation import CHANCE, TrialDesign
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, listing
from rtbci.messages import Json


def with_sessions(runs: Sequence[LoadedRun], names: Sequence[str]) -> list[LoadedRun]:
    """Give the runs the sessions that `--sessions` names, if it names any."""
    if not names:
        return list(runs)
    if len(names) != len(runs):
        raise InputError(
            f"--sessions has {len(names)} names for {len(runs)} usable run(s): "
            f"{listing(run.origin for run in runs)}. Give one for each run, like 1,1,2."
        )
    return [replace(run, session=name) for run, name in zip(runs, names, strict=True)]


def usable_sessions(of_trials: Sequence[str], is_second: Mask, notes: list[str]) -> dict[str, Mask]:
    """Return the trials of each session that has enough of both classes, in the order given."""
    found = {name: np.array(of_trials) == name for name in dict.fromkeys(of_trials) if name}
    if len(found) < 2:
        return {}
    counts = {name: np.bincount(is_second[own], minlength=2).min() for name, own in found.items()}
    if few := [name for name, count in counts.items() if count < FEWEST_TRIALS]:
        notes.append(
            f"The test on the next session leaves out session(s) {listing(few)}: it needs "
            f"{FEWEST_TRIALS} trials of each class."
        )
    return {name: own for name, own in found.items() if name not in few}


def judge_next_session(
    x: Floats, design: TrialDesign, sessions: dict[str, Mask], seed: int
) -> Json:
    """Return the accuracy on all sessions but the first, each predicted from the one before."""
    x, says_second, steps = design.centred(x), np.zeros(len(x), bool), []
    for (earlier, train), (later, test) in pairwise(sessions.items()):
        says_second[test] = selection.predict(x[train], design.is_second[train], x[test], seed)
        accuracy = design.part(test).judge(says_second[test])["accuracy"]
        steps.append(
            {"trained": earlier, "tested": later, "trials": int(test.sum()), "accuracy": accuracy}
        )
    is_tested = np.any(list(sessions.values())[1:], axis=0)
    return design.part(is_tested).judge(says_second[is_tested]) | {"chance": CHANCE, "steps": steps}
