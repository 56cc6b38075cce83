"""Draws for `activation`, which compares two tasks with the rest before them.

The recorded tasks have a real effect. So a draw swaps rest and task at random, or lays a schedule
with another period over the run. BOLD draws are simulated: the recordings have no fMRI.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.signal import lfilter

from benchmarks.claims.imagery import NULLS, PLANTED, runs_of
from rtbci.analysis import activation
from rtbci.analysis.activation import csp, laterality
from rtbci.analysis.activation.blocks import TaskBlock, find_blocks
from rtbci.analysis.activation.bold import roi_measures
from rtbci.analysis.activation.measures import estimate, over_blocks
from rtbci.analysis.activation.verdicts import add_verdicts
from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.arrays import Floats
from rtbci.messages import Json

TASKS = ("left", "right")
BAND = (8.0, 12.0)
SIMULATED = "simulated BOLD noise"
STRENGTHS = (0.5, 1.0, 1.5)  # of a planted effect in each run


@cache
def _filtered(person: int) -> list[tuple[LoadedRun, Floats]]:
    return [(csp.band_limited(run, [0, 2, 3, 5], BAND), _powers(run)) for run in runs_of(person)]


def _powers(run: LoadedRun) -> Floats:
    return laterality.band_powers(run, laterality.DERIVATIONS[0], BAND)


def _schedule(seconds: float, start: float, tasks: list[str]) -> tuple[LoadedPhase, ...]:
    names = [name for task in tasks for name in ("rest", task)]
    return tuple(LoadedPhase(name, start + n * seconds, seconds) for n, name in enumerate(names))


def noise(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> Floats:
    """Return autoregressive noise along the first axis, with an SD of 1."""
    start = memory * rng.normal(size=(1, *shape[1:]))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), 0, start)[0]


def _draw_run(
    kind: str, run: LoadedRun, powers: Floats, strength: float, rng: np.random.Generator
) -> tuple[LoadedRun, Floats, dict[str, list[TaskBlock]]]:
    if kind != "shuffled cues":
        order = rng.permutation(TASKS * 8).tolist()
        run = replace(run, phases=_schedule(rng.uniform(2.9, 3.3), rng.uniform(2, 12), order))
    blocks = {task: find_blocks(run, task, "rest", []) for task in TASKS}
    gains, times = np.ones_like(run.eeg), np.arange(run.eeg.shape[1]) / run.rate
    if kind == "shuffled cues":
        for own in blocks.values():
            own[:] = [TaskBlock(*block[:: rng.choice([1, -1])]) for block in own]
    elif kind == "unequal sides":  # the SD of the left's log power rises from about 0.6 to 0.9
        gains[:2] = np.exp(0.67 / 2 * noise(rng, times.shape, np.exp(-1 / (4 * run.rate))))
    elif kind == "drift between runs":
        gains *= np.exp(0.3 * rng.normal(size=(len(gains), 1)))
    for phase in run.phases:
        during = slice(*np.searchsorted(times, [phase.onset, phase.onset + phase.duration]))
        if kind == "unequal loss of epochs" and rng.random() < (0.05, 0.3)[phase.name != "rest"]:
            gains[:, during.start + rng.integers(round(2 * run.rate)) :][:, :80] = np.nan
        if kind.startswith(PLANTED) and phase.name == "right":
            gains[:2, during] = 0.6**strength
    # A tick's power changes by the mean squared gain in its window, so it needs no new spectrum.
    step, ticks = round(run.rate / laterality.UPDATE_RATE), len(powers)
    by_tick = (gains[::2, : step * ticks] ** 2).reshape(2, ticks, step).mean(axis=2).T
    window = round(laterality.WINDOW_SECONDS * laterality.UPDATE_RATE)
    powers = powers * lfilter(np.ones(window) / window, 1, by_tick, axis=0)
    return replace(run, eeg=gains * run.eeg), powers, blocks


def draw_eeg(kind: str, person: int, rng: np.random.Generator) -> Json:
    drawn = [
        _draw_run(kind, *own, k, rng) for own, k in zip(_filtered(person), STRENGTHS, strict=True)
    ]
    tasks = {}
    for task in TASKS:
        erd = csp.csp_erd([run for run, _, _ in drawn], [blocks[task] for _, _, blocks in drawn])
        values = [
            {"erd": own.tolist(), "eeg_laterality": laterality.above_shifted(powers, blocks[task])}
            for own, (_, powers, blocks) in zip(erd.erd_db, drawn, strict=True)
        ]
        tasks[task] = _task(values) | {"csp": {"p": erd.p, "direction": "drop"}}
    return _result(tasks)


def draw_bold(kind: str, person: int, rng: np.random.Generator) -> Json:
    values, phases = [], _schedule(20.0, 0.0, ["right"] * 8)
    for strength in STRENGTHS:
        series = 1000 + 5 * noise(rng, (160, 2), 0.5)
        if kind.startswith(PLANTED):
            series[:, 0] += 10 * strength * np.roll(np.arange(160) // 10 % 2, 2)
        rois = {"fmri": RoiSeries(("left_m1", "right_m1"), 2.0, series)}
        run = LoadedRun("", "", "", np.zeros((1, 1)), ("C3",), 200.0, phases, rois)
        values.append(roi_measures(run, find_blocks(run, "right", "rest", []), "rest", []))
    return _result({"right": _task(values) | {"csp": None}})


def _task(values: list[dict[str, list[float]]]) -> Json:
    measures = {key: over_blocks(key, (v for own in values for v in own[key])) for key in values[0]}
    runs = [
        {"name": "run", "order": n, "maps": None, "measures": {k: estimate(own[k]) for k in own}}
        for n, own in enumerate(values, 1)
    ]
    return {"measures": measures, "runs": runs, "maps": None}


def _result(tasks: Json) -> Json:
    add_verdicts(tasks)
    roles = ["baseline", "training", "training"]
    return {"tasks": tasks, "run_names": ["run"] * 3, "run_roles": roles, "volumes_read": []}


def combine(results: dict[str, Json]) -> Json:
    return activation.combine(results, {}, activation.Options())


def claims(result: Json) -> dict[str, bool]:
    tasks, made = list(result["tasks"].values()), {}
    measures = [each for task in tasks for each in task["measures"].items()]
    if tasks[0].get("csp"):
        erd = result["tasks"]["right"]["measures"]["erd"]
        made["the rhythm changed"] = any(task["csp"]["is_significant"] for task in tasks)
        made["the ERD interval excludes 0"] = erd["low"] > 0 or erd["high"] < 0
    titles = {
        "erd": "ERD",
        "eeg_": "EEG laterality",
        "psc": "BOLD change",
        "bold": "BOLD laterality",
    }
    for start, title in titles.items():
        if tests := [m["test"] for key, m in measures if key.startswith(start) and m.get("test")]:
            made[f"{title} differs from chance"] = any(test["is_significant"] for test in tests)
    if anovas := [by["anova"] for _, each in measures for by in each.get("by", {}).values()]:
        made["the runs differ"] = any(anova["is_significant"] for anova in anovas)
    levels = [by["against_zero"] for _, each in measures for by in each.get("by", {}).values()]
    feedback = [test for _, each in measures for test in each.get("feedback", ())]
    families = {
        "a run differs from zero": [test for each in levels for test in each.values()],
        "all feedback differs from the baseline": [t for t in feedback if not t["feedback"]],
        "a feedback run differs from the baseline": [t for t in feedback if t["feedback"]],
    }
    return made | {k: any(t["is_significant"] for t in own) for k, own in families.items() if own}


ANALYSES = {
    "activation": ((*NULLS, f"{PLANTED} ERD"), draw_eeg, combine, claims),
    "activation, BOLD": ((SIMULATED, f"{PLANTED} BOLD change"), draw_bold, combine, claims),
}
