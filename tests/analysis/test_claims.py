"""A seeded short form of `benchmarks/claims/analyses.py`, on three of its participants."""

import numpy as np
import pytest

from benchmarks.claims import activation_draws
from benchmarks.claims.analyses import make_checks
from benchmarks.claims.harness import count_claims, is_too_often
from rtbci.analysis.activation import laterality
from rtbci.analysis.activation.blocks import TaskBlock
from rtbci.analysis.runs import LoadedPhase

CHECKS = {check.data: check for check in make_checks(people=(1, 2, 3))}


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("analysis", "kind", "draws"),
    [
        ("features", "drift between runs", 30),
        ("connectivity", "drift between runs", 6),
        ("activation", "unequal sides", 20),
        ("next session", "drift between runs", 20),
    ],
)
def test_no_claim_is_made_too_often(analysis, kind, draws):
    made = count_claims(CHECKS[f"{analysis}, one person: {kind}"], draws)
    by_groups = count_claims(CHECKS[f"{analysis}, group: {kind}"], 6)

    assert made and not any(is_too_often(count, draws) for count in made.values()), made
    assert by_groups and not any(is_too_often(count, 6) for count in by_groups.values()), by_groups


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    "name",
    [
        "features, one person: planted rhythm",
        "connectivity, one person: planted rhythm",
        "activation, one person: planted ERD",
        "next session, one person: planted rhythm",
    ],
)
def test_each_claim_finds_a_planted_effect(name):
    assert min(count_claims(CHECKS[name], 2).values()) == 2


def test_power_that_varies_more_on_one_side_is_no_laterality():
    powers = np.exp([0.9, 0.3] * activation_draws.noise(np.random.default_rng(0), (64_000, 2), 0.5))
    phases = [LoadedPhase("", 20.0 * number, 20.0) for number in range(400)]
    blocks = list(map(TaskBlock, phases[::2], phases[1::2]))
    left, right = (powers.mean(axis=0) / powers).T

    assert np.mean((left - right) / (left + right)) > 0.1
    assert np.mean(laterality.above_shifted(powers, blocks)) == pytest.approx(0, abs=0.015)
