"""How often a study's report makes each of its claims, on real EEG with and without an effect.

A run is one of the 36 shared imagery recordings, whose epochs are lost and relabelled at random.
Each recording is summed up in several such ways by rtbci's own mathematics, once. A draw then deals
these runs to the 16 participants of a study, and asks the code that the report asks.
"""

import gc
import tempfile
import zlib
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import mne
import numpy as np
from ruamel.yaml import YAML
from scipy.signal import butter, sosfilt

import rtbci
from benchmarks.claims.harness import DATA, Check, main
from benchmarks.decoding import SUBJECTS
from rtbci.analysis.groups.members import Member, Sample, gather
from rtbci.analysis.groups.outcomes import compare_arms, values_by_group
from rtbci.analysis.groups.quality import rejected_percent
from rtbci.analysis.groups.statistics import association, compare
from rtbci.analysis.groups.within import above_zero, change_over_sessions, transfer_less_baseline
from rtbci.arrays import Floats
from rtbci.dsp.distinctiveness import distinctiveness, stability
from rtbci.dsp.means import cluster_of
from rtbci.dsp.separation import separation, tangent_blocks
from rtbci.signals.results import Aspect
from rtbci.signals.summary import read_run_results
from rtbci.study import actions

CHANNELS = [f"{row}{column}" for row in ("FC", "C", "CP") for column in (3, 1, 2, 4)]
HANDS, ARMS, ROLES = ("left", "right"), ("training", "sham"), ("baseline", "training", "transfer")
EACH_ARM = 8
PLANTED = 0.6  # of its amplitude is left to the side opposite the hand
OUTCOME = "skill.class_dis"

_PROTOCOL = """
format: 1
name: claims
inputs: {eeg: {kind: eeg}}
artefacts: {amplitude: 200 uV}
signals:
  power: {kind: band_power, derivation: C3, band: 8-30 Hz}
  change: {kind: relative, signal: power, baseline: {phase: rest}}
  skill:
    kind: skill
    classes: {phases: [left, right], from: 0.5 s, to: 2.5 s}
    rest: {phases: [left, right], from: -2 s, to: 0 s}
feedback: {gauge: {kind: gauge, signal: change, target: -50 %}}
trials:
  imagine:
    vary: {hand: [left, right]}
    phases: [{name: rest, duration: 4 s}, {name: $hand, duration: 4 s, show: [feedback]}]
runs:
  - {name: baseline, role: baseline, trial: imagine}
  - {name: training, role: training, trial: imagine, feedback: gauge}
  - {name: transfer, role: transfer, trial: imagine}
"""


@dataclass(frozen=True)
class Treatment:
    """What happens to a recording's epochs."""

    cues: str = "shuffled"  # among left, right and rest; or true; or planted
    loss: tuple[float, float] = (0.05, 0.05)  # the chance to lose a left trial, and a right one


@cache
def recording(data: Path, subject: int, run: int) -> tuple[Floats, Floats, Floats]:
    """Return the covariances of the trials and of the rests before them, and each trial's hand."""
    path = data / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf"
    raw = mne.io.read_raw_edf(path, verbose="error")
    names = [name.strip(".").upper() for name in raw.ch_names]
    eeg = raw.get_data([names.index(name) for name in CHANNELS], units="uV")
    eeg = sosfilt(butter(5, (8, 30), "bandpass", fs=160, output="sos"), eeg)
    cues = [each for each in raw.annotations if each["description"] != "T0"]
    starts = [round(160 * each["onset"]) for each in cues]
    trials = rtbci.covariances([eeg[:, start + 80 : start + 400] for start in starts])
    rests = rtbci.covariances([eeg[:, start - 320 : start] for start in starts])
    return trials, rests, np.array([each["description"] == "T2" for each in cues], dtype=int)


@cache
def summed_up(data: Path, subject: int, run: int, treatment: Treatment, way: int) -> Any:
    """Return what a study reads of a run's record."""
    rng = np.random.default_rng([zlib.crc32(repr(treatment).encode()), subject, run, way])
    trials, rests, hands = recording(data, subject, run)
    if treatment.cues != "true":
        trials, rests = np.split(rng.permutation(np.concatenate([trials, rests])), 2)
    if treatment.cues == "planted":
        is_opposite = np.array([int(name[-1]) % 2 for name in CHANNELS]) == hands[:, None]
        gains = np.where(is_opposite, PLANTED, 1.0)
        trials = trials * gains[:, :, None] * gains[:, None, :]
    while True:  # a run with fewer than two trials of a hand has no value
        is_kept = rng.random(len(hands)) > np.take(treatment.loss, hands)
        if np.bincount(hands[is_kept], minlength=2).min() >= 2:
            break
    groups = {hand: trials[is_kept & (hands == index)] for index, hand in enumerate(HANDS)}
    groups["rest"] = rests[is_kept]
    power = {
        name: each[:, CHANNELS.index("C3"), CHANNELS.index("C3")] for name, each in groups.items()
    }
    summary = {
        "skill": skill_entry(groups, 2 * int((~is_kept).sum())),
        "change": {"mean": {h: power[h].mean() / power["rest"].mean() - 1 for h in HANDS}},
        "rejected": {"share": 1 - is_kept.mean()},
    }
    protocol = empty_study().protocols["01"]
    results = read_run_results(protocol.signals, summary)
    return {
        role: SimpleNamespace(name=role, protocol=protocol, summary=summary, results=results)
        for role in ROLES
    }


def skill_entry(groups: dict[str, Floats], left_out: int) -> dict[str, Any]:
    clusters = {name: cluster_of(each, 1e-3) for name, each in groups.items()}

    def corrected(*names: str) -> float:
        return separation(*tangent_blocks([list(groups[name]) for name in names])).value

    return {
        "class_dis": distinctiveness(*(clusters[hand] for hand in HANDS)),
        "class_dis_corrected": corrected(*HANDS),
        "rest_dis": {hand: distinctiveness(clusters[hand], clusters["rest"]) for hand in HANDS},
        "rest_dis_corrected": {hand: corrected(hand, "rest") for hand in HANDS},
        "class_stab": {hand: stability(clusters[hand]) for hand in HANDS},
        "trials": {hand: len(groups[hand]) for hand in HANDS},
        "rest_epochs": len(groups["rest"]),
        "left_out": {"rest": left_out},
    }


@cache
def empty_study() -> Sample:
    design = {
        "format": 1,
        "name": "claims",
        "blinded": False,
        "arms": {"training": "real", "sham": "yoked"},
        "sessions": {"01": "protocol.yaml", "02": "protocol.yaml"},
        "outcome": OUTCOME,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "protocol.yaml").write_text(_PROTOCOL, encoding="utf-8")
        YAML().dump(design, folder / "study.yaml")
        actions.create(folder / "study.yaml", folder / "study")
        return gather(folder / "study", [])


@dataclass(frozen=True)
class Design:
    """The treatment of each arm's runs."""

    training: Treatment = Treatment()
    sham: Treatment = Treatment()
    late: Treatment | None = None  # of the training arm's second session, if that differs
    is_guessed: bool = False  # whether 90 % know their arm
    data: Path = DATA
    subjects: tuple[int, ...] = SUBJECTS
    ways: int = 8  # in which each recording is treated


def study_of(design: Design, rng: np.random.Generator) -> Sample:
    """Each run is any of the participant's three recordings, so real drift lies between runs."""
    empty, members = empty_study(), []
    for number, arm in enumerate(np.repeat(ARMS, EACH_ARM).tolist()):
        subject, runs = int(rng.choice(design.subjects)), {}
        for session in empty.protocols:
            is_late = (arm, session) == ("training", "02")
            treatment = (is_late and design.late) or getattr(design, arm)
            recorded, ways = rng.permutation([4, 8, 12]), rng.integers(design.ways, size=3)
            for place, (role, run, way) in enumerate(zip(ROLES, recorded, ways, strict=True), 1):
                records = summed_up(design.data, subject, int(run), treatment, int(way))
                runs[session, place] = records[role]
        members.append(Member(str(number), arm, runs, [], len(runs), "", empty.judged_roles))
    return replace(empty, members=members)


def claims_of(design: Design, wanted: tuple[str, ...], rng: np.random.Generator) -> dict[str, bool]:
    sample = study_of(design, rng)
    gc.freeze()  # statsmodels collects garbage at each correction, which would take most time
    comparisons, _ = compare_arms(sample, cast(Any, sample.study))
    key = sample.tested_key(OUTCOME)

    def differ(is_primary: bool) -> bool:
        family = (each for each in comparisons if each.is_primary == is_primary)
        return any(contrast.is_significant for each in family for contrast in each.contrasts)

    def moved(find: Any) -> bool:
        return any(test.sign for test in find(sample, key).groups.values())

    def is_above_zero(aspect: Aspect) -> bool:
        return cast(Any, above_zero(sample, aspect))[1].sign > 0

    def guessed() -> bool:
        right = 0.9 if design.is_guessed else 0.5
        real = [rng.binomial(EACH_ARM, share) for share in (right, 1 - right)]
        return (association([[count, EACH_ARM - count] for count in real]) or 1) < 0.05

    def rejected() -> bool:
        return any(
            c.is_significant for c in compare(values_by_group(sample.groups, rejected_percent))
        )

    def uncorrected() -> bool:
        plain = replace(comparisons[0], measure=sample.measures[OUTCOME])
        return compare(values_by_group(sample.groups, plain.value))[0].is_significant

    decisions = {
        PRIMARY: partial(differ, True),
        EXPLORATORY: partial(differ, False),
        CHANGED: partial(moved, change_over_sessions),
        TRANSFER: partial(moved, transfer_less_baseline),
        DISTINCT: partial(is_above_zero, Aspect.BETWEEN_CLASSES),
        MODULATED: partial(is_above_zero, Aspect.AGAINST_REST),
        UNEQUAL: lambda: any(each.has_unequal_epochs for each in comparisons),
        REJECTED: rejected,
        GUESSED: guessed,
        UNCORRECTED: uncorrected,
    }
    return {claim: bool(decisions[claim]()) for claim in wanted}


PRIMARY = "The arms differ on the primary outcome"
EXPLORATORY = "The arms differ on some exploratory outcome"
CHANGED = "Some arm changed over sessions"
TRANSFER = "Some arm's transfer differs from its baseline"
DISTINCT = "The classes were distinct"
MODULATED = "The EEG differed from rest"
UNEQUAL = "The arms kept unequal numbers of epochs"
REJECTED = "The arms differ in rejected data"
GUESSED = "Guesses depended on the arm"
UNCORRECTED = "(Not made: the arms differ on uncorrected classDis)"


def checks(**common: Any) -> list[Check]:
    """`common` are fields of every `Design`."""
    heavy, one_side = Treatment(loss=(0.3, 0.3)), Treatment(loss=(0.05, 0.5))
    between = (PRIMARY, EXPLORATORY, CHANGED, TRANSFER)
    patterns = (*between, DISTINCT, MODULATED)

    def check(name: str, design: Design, *claims: str, draws: int = 0) -> Check:
        draw = partial(claims_of, replace(design, **common), claims)
        return Check(f"study: {name}", draw, draws or 1000, has_effect=bool(draws))

    true = Design(replace(heavy, cues="true"), Treatment("true"))
    planted = Design(late=Treatment("planted"), is_guessed=True)
    return [
        check("shuffled cues", Design(), *patterns, UNEQUAL, REJECTED, GUESSED),
        check("one arm loses 30 % of trials, one 5 %", Design(heavy), *patterns, UNCORRECTED),
        check("one arm loses half of one side, in session 2", Design(late=one_side), *patterns),
        check("true cues, drift between runs, loss of 30 % and 5 %", true, *between),
        check("one arm learns, and 90 % guess theirs", planted, *patterns, GUESSED, draws=200),
        check("one arm loses more", Design(heavy), UNEQUAL, REJECTED, draws=200),
    ]


if __name__ == "__main__":
    main(checks())
