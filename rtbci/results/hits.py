"""How many trials succeeded, and how many would by chance.

Chance is what the same endings give under shuffled cues. So someone who always drifts to the right
has 50 % hits and a chance level of 50 %, and timeouts lower both.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.protocol.load import Protocol
from rtbci.results.decisions import TrialOutcome
from rtbci.results.runs import JudgedRun
from rtbci.signals.results import Measure

SHUFFLES = 3999
LEAST_VALID_TRIALS = 10

HIT_RATE = Measure(
    "hit rate",
    "share of trials",
    is_dimensionless=True,
    is_percent=True,
    key="hit_rate",
    meaning="The hit rate's chance level comes from the sides that were reached, under shuffled "
    "cues.",
    direction=0,  # a noisier signal has fewer timeouts, and so more hits
)

Task = tuple[tuple[str, ...], tuple[str, ...]]  # a phase's outcomes, and those that are a success


@dataclass(frozen=True)
class Hits:
    """The outcomes of phases that end on the same outcomes, in one run or many."""

    successes: tuple[str, ...]
    phases: tuple[str, ...]
    counts: dict[str, int]
    neutral: int  # trials whose conditions mostly had no value
    is_sham: bool
    untested: str = ""  # the reason, as a clause
    chance: float | None = None
    bound: float | None = None  # which shuffled cues exceed in 5 % of cases at most
    p_value: float | None = None  # one-sided; the evidence corrects it for the other tests

    @property
    def trials(self) -> int:
        return sum(self.counts.values())

    @property
    def count(self) -> int:
        return sum(self.counts[name] for name in self.successes)

    @property
    def rate(self) -> float:
        return self.count / self.trials

    @property
    def is_clear(self) -> bool | None:
        return None if self.p_value is None else self.p_value <= SIGNIFICANCE


def successes_of(protocol: Protocol, outcomes: Sequence[str]) -> tuple[str, ...]:
    """Return a phase's outcomes that are a staircase's `up`, or else `hit`, or else the first."""
    ups = (each.staircase.up for each in protocol.parameters.values() if each.staircase)
    listed = (tuple(name for name in outcomes if name in up) for up in (*ups, ("hit",)))
    return next(filter(None, listed), tuple(outcomes[:1]))


def find_hits(runs: Sequence[JudgedRun]) -> list[Hits]:
    """Pool the runs. Those with sham are counted apart, and are not tested."""
    groups: dict[tuple[Task, bool], dict[int, list[TrialOutcome]]] = defaultdict(dict)
    for index, run in enumerate(runs):
        for trial in run.decisions.outcomes:
            outcomes = tuple(run.endings.of(trial.phase))
            task = outcomes, successes_of(run.protocol, outcomes)
            groups[task, run.decisions.is_sham].setdefault(index, []).append(trial)
    return [
        _pooled(task, is_sham, [(runs[index], trials) for index, trials in own.items()])
        for (task, is_sham), own in groups.items()
    ]


def _pooled(task: Task, is_sham: bool, runs: list[tuple[JudgedRun, list[TrialOutcome]]]) -> Hits:
    (outcomes, successes), trials = task, [trial for _, own in runs for trial in own]
    counts = Counter(trial.outcome for trial in trials)
    hits = Hits(
        successes,
        tuple(sorted({trial.phase.name for trial in trials})),
        {name: counts[name] for name in outcomes},
        sum(trial.is_neutral for trial in trials),
        is_sham,
    )
    obstacles = (_obstacle(run, task) for run, _ in runs)
    reason = "the outcomes followed sham feedback" if is_sham else next(filter(None, obstacles), "")
    if reason:
        return replace(hits, untested=reason)
    rng, shuffled, chance = np.random.default_rng(0), np.zeros(SHUFFLES), 0.0
    valid: Counter[object] = Counter()
    for run, own in runs:  # within runs, as a bias can differ between them
        cues = [_wanted(run, trial, successes) for trial in own]
        reached = [run.endings.of(trial.phase)[trial.outcome] for trial in own]
        would_hit = np.array([[ending in cue for ending in reached] for cue in cues])
        orders = rng.random((SHUFFLES, len(own))).argsort(axis=1)
        shuffled += would_hit[orders, np.arange(len(own))].sum(axis=1)
        chance += would_hit.sum() / len(own)
        valid.update(repr(trial.phase.values) for trial in own if not trial.is_neutral)
    hits = replace(hits, chance=float(chance) / hits.trials)
    if len(valid) < 2 or valid.total() < LEAST_VALID_TRIALS:
        needed = (
            f"a test takes opposite cues, and {LEAST_VALID_TRIALS} trials in which the signals "
            "had a value"
        )
        return replace(hits, untested=needed)
    return replace(
        hits,
        bound=float(np.quantile(shuffled, 1 - SIGNIFICANCE, method="higher")) / hits.trials,
        p_value=(1 + int(np.sum(shuffled >= hits.count))) / (1 + SHUFFLES),
    )


def _wanted(run: JudgedRun, trial: TrialOutcome, successes: Sequence[str]) -> frozenset[str]:
    return frozenset(run.endings.of(trial.phase)[name] for name in successes)


def _obstacle(run: JudgedRun, task: Task) -> str:
    """Say why shuffled cues give no chance level in a run, if they do not."""
    outcomes, successes = task
    phases = [phase for phase in run.plan.phases if tuple(run.endings.of(phase)) == outcomes]
    if len({tuple(run.endings.of(phase)[name] for name in successes) for phase in phases}) < 2:
        return "every trial has the same goal"
    if not run.ends_alike({phase.name for phase in phases}):
        return "the cues' trials do not end on the same conditions"
    # In a fixed order, a signal that swings back after each trial would follow the cues.
    if phases[0].trial is not None and not run.protocol.run_settings(run.plan.name).shuffle:
        return "the cues were not in random order"
    return ""
