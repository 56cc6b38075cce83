"""Runs for `sessions`: real EEG under a schedule that it knows nothing of.

A recording's band powers and covariances are computed once, for every tick. A draw puts the ticks
in another order, scales the two sides, and loses some. Its summary comes from the signals' own
code, without the engine, which would take seconds for each run.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from benchmarks.claims.imagery import CHANNELS, runs_of
from rtbci.arrays import Floats
from rtbci.decoding.classifier import Arrays, scores
from rtbci.decoding.scores import accuracy_bound, score
from rtbci.decoding.training import cross_validate, fit
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.spectrum import Periodogram
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.recording.run import Run
from rtbci.results.runs import JudgedRun
from rtbci.signals.kinds.skill.exact import compare_groups

RATE, TICKS, WINDOW = 2, 240, 2  # ticks a second, ticks of a run, and seconds behind each
HANDS = ("left", "right")
SIDE_OF = {"right": 0, "left": 1}  # the hemisphere that a hand's imagery changes
METHOD = "mdm"


class Ticks(NamedTuple):
    powers: Floats  # (ticks, sides), at 8-12 Hz
    covariances: Floats  # (ticks, channels, channels), at 8-30 Hz


def _protocol(seconds: int, hands: tuple[str, ...], axis: Json, **signals: Json) -> Protocol:
    mu = {"kind": "band_power", "band": "8-12 Hz", "window": f"{WINDOW} s"}
    phases = [
        {"name": "rest", "duration": f"{seconds} s", "show": ["cross"]},
        {"name": "$hand", "duration": f"{seconds} s", "show": ["feedback"]},
    ]
    run = {"trial": "imagine", "repeat": TICKS // (RATE * 2 * seconds * len(hands))}
    fields = {
        "format": 1,
        "name": "claims",
        "update_rate": f"{RATE} Hz",
        "inputs": {"eeg": {"kind": "eeg"}},
        "signals": {
            "mu_left": mu | {"derivation": "FC1 - CP1"},
            "mu_right": mu | {"derivation": "FC2 - CP2"},
            "eeg_lat": {"kind": "erd_laterality", "left": "mu_left", "right": "mu_right"},
            **signals,
        },
        "feedback": {"ball": {"kind": "ball", "y": axis}},
        "trials": {"imagine": {"vary": {"hand": list(hands)}, "phases": phases}},
        "runs": [
            run | {"name": "baseline"},
            run | {"name": "calibration", "role": "calibration"},
            run | {"name": "training", "feedback": "ball"},
            run | {"name": "transfer"},
        ],
    }
    return Protocol.model_validate(fields)


_EPOCHS = {"phases": list(HANDS), "from": "1 s", "to": "3 s"}
_SKILL = {"kind": "skill", "classes": _EPOCHS, "rest": _EPOCHS | {"from": "-2 s", "to": "0 s"}}
_DECODER = {"kind": "decoder", "method": METHOD, "classes": _EPOCHS}
_BY_HAND = {"signal": "eeg_lat", "target": {"left": -0.5, "right": 0.5}}
PROTOCOLS = {
    "laterality": _protocol(6, ("right",), {"signal": "eeg_lat", "target": 0.5}),
    "band power": _protocol(6, ("right",), {"signal": "mu_left", "start": 20, "target": 10}),
    "two hands": _protocol(3, HANDS, _BY_HAND, skill=_SKILL, decoder=_DECODER),
    "decoder": _protocol(3, HANDS, _BY_HAND, decoder=_DECODER),
}


@cache
def ticks_of(person: int, number: int) -> Ticks:
    run = runs_of(person)[number]
    length, eeg = round(WINDOW * run.rate), run.eeg.T[np.isfinite(run.eeg[0])]
    bipolar, power = eeg[:, [0, 3]] - eeg[:, [2, 5]], Periodogram((8, 12), run.rate, length)
    passed = sosfiltfilt(butter(4, (8, 30), "bandpass", fs=run.rate, output="sos"), eeg, axis=0)
    starts = [round(tick * run.rate / RATE) for tick in range(TICKS)]
    return Ticks(
        np.array([list(map(power, bipolar[at : at + length].T)) for at in starts]),
        np.array([shrunk_covariance(passed[at : at + length]) for at in starts]),
    )


@cache
def _classifier(person: int, number: int) -> Arrays:
    """Train on the next recording, with the effect that the draws plant."""
    labels = np.arange(TICKS // 6) % 2
    gains = np.where(labels[:, None] == [1, 0], 0.5, 1.0)
    return fit(METHOD, _scaled(ticks_of(person, (number + 1) % 3).covariances[::6], gains), labels)


def _scaled(covariances: Floats, gains: Floats) -> Floats:
    """Multiply each side's power. The result has a decoder's axis of bands."""
    amplitudes = np.sqrt(gains).repeat(len(CHANNELS) // 2, axis=1)
    return (covariances * amplitudes[:, :, None] * amplitudes[:, None, :])[:, None]


@cache
def plan_of(design: str, role: str, seed: int) -> PlannedRun:
    return next(plan for plan in make_plan(PROTOCOLS[design], "01", seed) if plan.name == role)


def draw_run(design: str, kind: str, person: int, erd: float, rng: np.random.Generator) -> Run:
    """Return a run in which imagery lowers the other side's power by the share `erd`."""
    number, plan = int(rng.integers(3)), plan_of(design, "training", int(rng.integers(100)))
    names = [phase.name for phase in plan.phases]
    length = TICKS // len(names)
    phase = np.repeat(names, length)
    # The recordings alternate every 8.3 s, and these schedules every 6 s or 12 s.
    order, gains = np.roll(np.arange(TICKS), rng.integers(TICKS)), np.ones((TICKS, 2))
    is_lost = np.zeros(len(names), bool)
    if kind == "shuffled cues":
        order = rng.permutation(order.reshape(-1, length)).ravel()
    elif kind == "unequal loss of epochs":
        is_lost = rng.random(len(names)) < np.where(np.array(names) == "right", 0.3, 0.05)
    elif kind == "unequal sides":  # takes the SD of the log of a power from about 0.6 to 0.9
        wander = gaussian_filter1d(rng.normal(size=TICKS), RATE, mode="wrap")
        gains[:, person % 2] = np.exp(0.67 * wander / wander.std())
    elif kind == "drift between runs":  # each side has a level of its own, and a slope
        time = np.linspace(-0.5, 0.5, TICKS)[:, None]
        gains = np.exp(rng.normal(0, 0.5, 2) + rng.normal(0, 0.5, 2) * time)
    for hand, side in SIDE_OF.items():
        share = np.convolve(phase == hand, np.ones(WINDOW * RATE) / (WINDOW * RATE))[:TICKS]
        gains[:, side] *= 1 - erd * share
    ticks = ticks_of(person, number)
    powers = ticks.powers[order] * gains
    powers[is_lost.repeat(length)] = np.nan
    summary: Json = {"complete": True, "rejected": {}}
    if "decoder" in PROTOCOLS[design].signals:
        last = slice(length - 1, None, length)
        epochs = _scaled(ticks.covariances[order[last]], gains[last])
        kept = {n: np.flatnonzero((np.array(names) == n) & ~is_lost) for n in (*HANDS, "rest")}
        classifier = _classifier(person, number) if design == "two hands" else None
        summary["decoder"] = _decoder_entry(epochs, kept, classifier)
        if classifier:
            summary["skill"] = _skill_entry(epochs[:, 0], kept)
    signals = {"mu_left": powers[:, 0], "mu_right": powers[:, 1]}
    return Run(
        journal=Path("ses-0", "run", "run.xdf"),
        time=np.arange(1, TICKS + 1) / RATE,
        phase=tuple(phase),
        signals=signals | {"eeg_lat": laterality(powers, len(names))},
        events=[
            {"trial_type": p.name, "onset": p.onset, "duration": p.duration} for p in plan.phases
        ],
        summary=summary,
    )


def laterality(powers: Floats, phases: int) -> Floats:
    """Return `erd_laterality` for phases of one length, of which every other one is rest."""
    blocks, baseline, drops = powers.reshape(phases, -1, 2), np.full(2, np.nan), []
    for index, block in enumerate(blocks):
        drops.append(baseline / block)
        if index % 2 == 0 and np.isfinite(block).any():
            baseline = np.nanmean(block, axis=0)
    left, right = np.concatenate(drops).T
    return (left - right) / (left + right)


def _skill_entry(epochs: Floats, kept: dict[str, np.ndarray]) -> Json:
    trials = {name: list(epochs[places]) for name, places in kept.items()}
    phases = {name: places.tolist() for name, places in kept.items()}
    return compare_groups(PROTOCOLS["two hands"].signals["skill"], trials, phases, True) | {
        "trials": {hand: len(kept[hand]) for hand in HANDS},
        "rest_epochs": len(kept["rest"]),
        "left_out": {},
    }


def _decoder_entry(epochs: Floats, kept: dict[str, np.ndarray], classifier: Arrays | None) -> Json:
    """With a classifier the run is decoded, and without one it is cross-validated."""
    places = np.sort(np.concatenate([kept[hand] for hand in HANDS]))
    labels, verdicts, validated = np.isin(places, kept["right"]).astype(int), [], np.nan
    if classifier:
        decoded = [int(scores(classifier, trial).argmax()) for trial in epochs[places]]
        verdicts = list(zip(labels.tolist(), decoded, strict=True))
    elif np.bincount(labels, minlength=2).min() >= 4:
        validated = cross_validate(METHOD, epochs[places], labels, places, None)
    return score(HANDS, verdicts, labels.tolist()) | {
        "cv_accuracy": validated,
        "cv_accuracy_chance": accuracy_bound(labels.tolist()),
        "trials": {hand: len(kept[hand]) for hand in HANDS},
        "left_out": {},
    }


def as_judged(design: str, run: Run, role: str = "training", session: int = 0) -> JudgedRun:
    moved = replace(run, journal=Path(f"ses-{session}", "run", "run.xdf"))
    return JudgedRun(moved, PROTOCOLS[design], plan_of(design, role, 0), CHANNELS)
