"""Runs of the protocol `cursor`: real EEG steers a ball under cues that it knows nothing of.

The balance of mu power is computed once for every tick. A draw starts anywhere in it, and plays the
protocol's z-score, integral, outcomes and staircase without the engine, which would take seconds.
"""

from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.claims.imagery import CHANNELS, runs_of
from rtbci.arrays import Floats
from rtbci.decisions import ParameterChange
from rtbci.dsp.spectrum import Periodogram
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.recording.run import Run
from rtbci.results.decisions import ShownDecisions, TrialOutcome
from rtbci.results.runs import JudgedRun

RATE, WINDOW, MEMORY, WARM_UP = 16, 8, 480, 32  # ticks: of a second, a power, and the z-score
SIGNS = {"left": -1, "right": 1}
DEFAULT_DISTANCE = 0.6


@cache
def protocol_of(design: str, distance: float = DEFAULT_DISTANCE) -> Protocol:
    """`cursor` is as shipped. `fixed` has no staircase, and in `direct` the z-score is the ball."""
    if distance != DEFAULT_DISTANCE:
        return protocol_of(design).with_values({"distance": str(distance)})
    fields = load_protocol("cursor").model_dump()
    if design != "cursor":
        del fields["parameters"]["distance"]["staircase"]
    if design == "direct":
        fields["feedback"]["cursor"]["x"] = {"signal": "push", "target": {"left": -2, "right": 2}}
    return load_protocol(fields)


@cache
def plan_of(design: str, seed: int) -> PlannedRun:
    return make_plan(protocol_of(design), "01", seed)[0]


@cache
def balance_of(person: int) -> Floats:
    """Return the log of right over left mu power, through a person's three recordings."""
    parts = []
    for run in runs_of(person):
        length, eeg = round(WINDOW / RATE * run.rate), run.eeg.T[np.isfinite(run.eeg[0])]
        bipolar, power = eeg[:, [0, 3]] - eeg[:, [2, 5]], Periodogram((8, 13), run.rate, length)
        starts = range(0, len(eeg) - length, round(run.rate / RATE))
        powers = np.array([list(map(power, bipolar[at : at + length].T)) for at in starts])
        parts.append(np.log(powers[:, 1] / powers[:, 0]))
    return np.concatenate(parts)


def moving_z(past: Floats, new: Floats) -> Floats:
    values = np.concatenate([past[-MEMORY:], new])
    sums, squares = (np.concatenate([[0], np.cumsum(values**power)]) for power in (1, 2))
    ends = np.arange(len(values) - len(new), len(values))
    starts = np.maximum(ends - MEMORY, 0)
    count = np.where(ends < WARM_UP, np.nan, ends - starts)
    mean = (sums[ends] - sums[starts]) / count
    variance = (squares[ends] - squares[starts] - count * mean**2) / (count - 1)
    return (new - mean) / np.sqrt(variance)


def draw_balance(kind: str, person: int, ticks: int, rng: np.random.Generator) -> Floats:
    recorded = balance_of(person)
    balance = recorded[(rng.integers(len(recorded)) + np.arange(ticks)) % len(recorded)]
    if kind == "drift":  # the z-score lags behind it, and so leans to one side
        return balance + rng.normal(0, 3) * np.linspace(0, 1, ticks)
    return balance


def play(
    design: str,
    balance: Floats,
    seed: int,
    effect: float,
    distance: float = DEFAULT_DISTANCE,
    *,
    bias: float = 0.0,
    lost: frozenset[int] = frozenset(),
    session: int = 0,
) -> JudgedRun:
    """Imagery moves the balance by `effect` to the cued side, and any trial moves it by `bias`."""
    protocol, plan = protocol_of(design, distance), plan_of(design, seed)
    parameter, speed = protocol.parameters["distance"], float(str(protocol.values["speed"]))
    past, pushes, events, outcomes, changes = np.empty(0), [], [], [], []
    for phase in plan.phases:
        start, length = len(past), round(phase.duration * RATE)
        shift = effect * SIGNS[phase.name] + bias if phase.is_open else 0.0
        new = balance[start : start + length] + shift * np.minimum(np.arange(length) / WINDOW, 1)
        push = moving_z(past, new) * (np.nan if phase.trial in lost else 1)
        if phase.is_open:
            level = push / 2 if design == "direct" else np.cumsum(push) * speed / RATE / distance
            outcome, edges = "timeout", np.flatnonzero(np.abs(level) >= 1)
            if len(edges):
                length = int(edges[0]) + 1
                outcome = "hit" if level[length - 1] * SIGNS[phase.name] > 0 else "miss"
            outcomes.append(TrialOutcome(phase, start + length, outcome, phase.trial in lost))
            if parameter.staircase and phase.trial not in lost:
                text = parameter.text_of(distance + parameter.staircase.change_after(outcome))
                changes.append(
                    ParameterChange(start + length + 1, 0, "distance", text, "staircase")
                )
                distance = float(text)
        past = np.concatenate([past, new[:length]])
        pushes.append(push[:length])
        events.append({"trial_type": phase.name, "onset": start / RATE, "duration": length / RATE})
    run = Run(
        journal=Path(f"ses-{session}", "run", "run.xdf"),
        time=np.arange(1, len(past) + 1) / RATE,
        phase=tuple(e["trial_type"] for e in events for _ in range(round(e["duration"] * RATE))),
        signals={"push": np.concatenate(pushes)},
        events=events,
        summary={"complete": True, "rejected": {}},
    )
    return JudgedRun(run, protocol, plan, CHANNELS, (), ShownDecisions(outcomes, (), changes))
