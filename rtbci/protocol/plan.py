"""The plan: every run, phase and stimulus of one participant's session, with its time.

`make_plan` draws the order of trials and the jitter of durations from a seed, before the session
begins. The engine and the displays only follow the plan, so a replay can repeat it.
"""

import hashlib
import random
import re
from collections.abc import Callable, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from rtbci.errors import InputError, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import RunSettings, Trial
from rtbci.protocol.trials import awaited_outcomes, fill_in, occurs, stimuli_of, variants
from rtbci.scenes import Stimulus


class PlannedPhase(Struct, frozen=True):
    """One phase of one trial, in seconds. `values` are the trial's, such as {"hand": "left"}."""

    name: str
    onset: float  # from the start of the run
    duration: float
    trial: int | None  # from 1
    values: dict[str, str]
    stimuli: tuple[Stimulus, ...]
    step: int | None = None  # its index among the trial's phases in the protocol
    is_open: bool = False  # it has `until`, so it may end early, and later onsets with it
    outcomes: tuple[str, ...] = ()  # it takes place only after one of these, if there are any


class PlannedRun(Struct, frozen=True):
    """One run's phases in order. It is stored in the journal's header, so its fields are fixed."""

    name: str
    instructions: str
    feedback: str | None
    phases: tuple[PlannedPhase, ...]
    train: tuple[str, ...] = ()
    ask: tuple[str, ...] = ()  # the questions that follow it

    @property
    def duration(self) -> float:
        return self.phases[-1].onset + self.phases[-1].duration


def default_seed(participant: str, session: str) -> int:
    """Return a seed that differs between participants and sessions, and is the same each time."""
    digest = hashlib.sha256(f"{participant}/{session}".encode()).digest()
    return int.from_bytes(digest[:4])


def make_plan(protocol: Protocol, participant: str, seed: int) -> tuple[PlannedRun, ...]:
    """Return the runs in this participant's order, with trials and durations drawn from `seed`."""
    runs: list[RunSettings] = []
    for entry in protocol.runs:
        if isinstance(entry, RunSettings):
            runs.append(entry)
        else:
            orders = balanced_orders(len(entry.counterbalance))
            order = orders[(_participant_number(participant) - 1) % len(orders)]
            runs.extend(entry.counterbalance[index] for index in order)
    *earlier, last = (
        part for run in runs for part in _plan_parts(run, protocol.trials[run.trial], seed)
    )
    closing = tuple(name for name in protocol.ask or () if name not in last.ask)
    return (*earlier, replace(last, ask=last.ask + closing))


def planned_anew(protocol: Protocol, run: PlannedRun, seed: int) -> PlannedRun:
    """Return a run with the same trials, and the durations and texts that parameters now give."""
    if not protocol.parameters:
        return run
    settings = protocol.run_settings(run.name)
    parts = _plan_parts(settings, protocol.trials[settings.trial], seed)
    return replace(run, phases=next(part.phases for part in parts if part.name == run.name))


def pick_runs(plan: Sequence[PlannedRun], names: Sequence[str] | None) -> list[PlannedRun]:
    """Return the named runs in the order given, or all of them."""
    by_name = {run.name.casefold(): run for run in plan}
    for name in names or ():
        if name.casefold() not in by_name:
            known = [run.name for run in plan]
            raise InputError(f"--runs: the protocol has no run '{name}'. {suggest(name, known)}")
    return [by_name[name.casefold()] for name in names] if names else list(plan)


def markers_after_outcome(run: PlannedRun) -> set[str]:
    """Return the markers of the phases and stimuli that would tell a trial's outcome."""
    phases = {phase.name for phase in run.phases if phase.outcomes}
    stimuli = ((phase, stimulus) for phase in run.phases for stimulus in phase.stimuli)
    return phases | {each.marker for phase, each in stimuli if each.outcomes or phase.outcomes}


def balanced_orders(count: int) -> list[list[int]]:
    """Return a Williams design: each item is in each place, and after each other, equally often."""
    zigzag = [(step + 1) // 2 if step % 2 else -(step // 2) for step in range(count)]
    orders = [[(item + shift) % count for item in zigzag] for shift in range(count)]
    return orders + [order[::-1] for order in orders] if count % 2 else orders


def _participant_number(participant: str) -> int:
    numbers = re.findall(r"[0-9]+", participant)
    return int(numbers[-1]) if numbers else default_seed(participant, "")


def _plan_parts(run: RunSettings, trial: Trial, seed: int) -> Iterator[PlannedRun]:
    """Yield the runs that one entry of the protocol makes: one, or `split` of them."""
    # Each run draws for itself, so editing one leaves the others as they were. Only `random()`
    # is used, the one method whose sequence Python promises to keep.
    draw = random.Random(f"{seed}/{run.name}").random
    combinations = variants(trial)
    # Each part takes every n-th of the sorted trials, and so has nearly as many of each variant.
    all_trials = [index for index in range(len(combinations)) for _ in range(run.repeat)]
    for part, name in enumerate(run.names()):
        own = all_trials[part :: run.split]
        keys = [draw() if run.shuffle else place - own.index(i) for place, i in enumerate(own)]
        trials = [combinations[index] for _, index in sorted(zip(keys, own, strict=True))]
        phases = tuple(_plan_phases(trial, trials, bool(run.feedback), draw))
        yield PlannedRun(
            name, run.instructions, run.feedback, phases, run.train or (), run.ask or ()
        )


def _plan_phases(
    trial: Trial, trials: Sequence[dict[str, str]], has_feedback: bool, draw: Callable[[], float]
) -> Iterator[PlannedPhase]:
    onset_us = 0  # whole microseconds add up without rounding
    for number, values in enumerate(trials, start=1):
        for step, phase in enumerate(trial.phases):
            if not occurs(phase.when, values) or (phase.once and number > 1):
                continue
            shortest, longest = phase.duration
            duration_us = round((shortest + round(draw() * (longest - shortest), 3)) * 1e6)
            stimuli = tuple(
                stimulus
                for stimulus in stimuli_of(phase, values)
                if stimulus.kind != "feedback" or has_feedback
            )
            yield PlannedPhase(
                name=fill_in(phase.name, values),
                onset=onset_us / 1e6,
                duration=duration_us / 1e6,
                trial=number,
                values=values,
                stimuli=stimuli,
                step=step,
                is_open=bool(phase.until),
                outcomes=awaited_outcomes(phase.when, values),
            )
            onset_us += duration_us
