"""How often a study's report says that the metrics of learning took different courses.

The 12 participants' three imagery runs are summed up once, with a decoder that was trained on their
other two. A draw puts each participant's runs in a random order, so no metric has a course.
"""

import gc
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import rtbci
from benchmarks.claims.harness import DATA, Check, main
from benchmarks.claims.studies import CHANNELS, HANDS, recording, skill_entry
from benchmarks.decoding import SUBJECTS
from rtbci.analysis.groups.members import EVERYONE, Member, Sample, with_measures
from rtbci.analysis.groups.metrics import effect_tests, metric_table
from rtbci.decoding.classifier import scores
from rtbci.decoding.scores import score
from rtbci.decoding.training import fit, held_out_hits
from rtbci.signals.summary import read_run_results
from rtbci.study.statements import Statements

RUNS = (4, 8, 12)
METHOD = "csp_lda"
GAINS = (1.0, 0.7, 0.4)  # left in each run to the left side's amplitude, when the right hand learns


@dataclass(frozen=True)
class Design:
    missing: float = 0.0  # the chance that a run is not recorded
    learns: bool = False  # in a way that the online decoder does not see
    data: Path = DATA
    subjects: tuple[int, ...] = SUBJECTS


@cache
def summed_up(data: Path, subject: int, run: int, gain: float) -> Any:
    """Return what a study reads of a run's record."""
    trials, rests, hands = recording(data, subject, run)
    others = [recording(data, subject, each) for each in RUNS if each != run]
    learnt, _, labels = map(np.concatenate, zip(*others, strict=True))
    classifier = fit(METHOD, learnt[:, None], labels)
    decoded = [int(scores(classifier, each[None]).argmax()) for each in trials]
    is_left_side = np.array([int(name[-1]) % 2 for name in CHANNELS], dtype=bool)
    gains = np.where(is_left_side & (hands[:, None] == 1), gain, 1.0)
    trials = trials * gains[:, :, None] * gains[:, None, :]
    hits = held_out_hits(METHOD, trials[:, None], hands, np.arange(len(hands)), None)
    groups = {hand: trials[hands == index] for index, hand in enumerate(HANDS)}
    skill = skill_entry(groups | {"rest": rests}, 0)
    decoder = score(HANDS, list(zip(hands, decoded, strict=True)), list(hands)) | {
        "cv_accuracy": hits.mean(),
        "cv_accuracy_chance": None,
        "class_cv_accuracy": {hand: hits[hands == i].mean() for i, hand in enumerate(HANDS)},
        "trials": skill["trials"],
        "left_out": {},
    }
    protocol = _protocol()
    results = read_run_results(protocol.signals, {"skill": skill, "decoder": decoder})
    return SimpleNamespace(name="training-1", protocol=protocol, results=results)


@cache
def _protocol() -> Any:
    return rtbci.load_protocol("lotte2017")


@cache
def _empty_sample() -> Sample:
    sample = with_measures(Sample(None, Statements(format=1), {"01": _protocol()}, [], []))
    return replace(sample, roles={"01": frozenset(["training"])})


def sample_of(design: Design, rng: np.random.Generator) -> Sample:
    empty, members = _empty_sample(), []
    gains = GAINS if design.learns else (1.0,) * len(RUNS)
    for subject in design.subjects:
        runs = {
            ("01", place): summed_up(design.data, subject, int(run), gain)
            for place, (run, gain) in enumerate(zip(rng.permutation(RUNS), gains, strict=True), 1)
            if rng.random() >= design.missing
        }
        members.append(Member(str(subject), EVERYONE, runs, [], len(RUNS), "", empty.judged_roles))
    return replace(empty, members=members)


def claims_of(design: Design, rng: np.random.Generator) -> dict[str, bool]:
    sample, claims = sample_of(design, rng), {}
    gc.freeze()  # statsmodels collects garbage at each correction, which would take most time
    for claim, is_by_class in (("Metric × Run", False), ("Metric × Class × Run", True)):
        table = metric_table(sample, is_by_class)
        tests = effect_tests(table.groups, table.interaction) if table else {}
        claims[claim] = any(test["is_significant"] for test in tests.values())
    return claims


def checks(**common: Any) -> list[Check]:
    """`common` are fields of every `Design`."""
    return [
        Check("metrics: runs in random order", partial(claims_of, Design(**common)), 500),
        Check("metrics: 15 % of runs missing", partial(claims_of, Design(0.15, **common)), 500),
        Check(
            "metrics: one hand learns", partial(claims_of, Design(learns=True, **common)), 50, True
        ),
    ]


if __name__ == "__main__":
    main(checks())
