"""A seeded short form of `benchmarks/claims/sessions.py`, on three of its participants."""

import numpy as np
import pytest

from benchmarks.claims.harness import count_claims, is_too_often
from benchmarks.claims.run_draws import PROTOCOLS, TICKS, as_judged, draw_run, laterality
from benchmarks.claims.sessions import make_checks
from rtbci.results.judging import judge
from tests.support import drive, noise

CHECKS = {check.data: check for check in make_checks(people=(1, 2, 3))}
OPPOSITES = {"moved away from its target", "got worse", "worse than baseline"}


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("name", "draws"),
    [
        ("laterality, a run: unequal sides", 60),
        ("band power, a run: drift between runs", 60),
        ("two hands, a run: unequal loss of epochs", 20),
        ("laterality, a session: steady skill", 20),
        ("calibration, a run: shifted schedules", 10),
    ],
)
def test_no_claim_is_made_too_often(name, draws):
    made = count_claims(CHECKS[name], draws)
    assert made and not any(is_too_often(count, draws) for count in made.values()), made


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    "name",
    [
        "two hands, a run: planted ERD",
        "laterality, a session: planted learning",
        "laterality, ten sessions: planted learning",
    ],
)
def test_each_claim_finds_a_planted_effect(name):
    made = count_claims(CHECKS[name], 5)
    assert made and all(n == 0 if claim in OPPOSITES else n >= 2 for claim, n in made.items()), made


@pytest.mark.usefixtures("data")
def test_the_interval_of_an_erd_seldom_excludes_zero_with_shuffled_cues():
    rng, count = np.random.default_rng(0), 0
    for number in range(100):
        run = draw_run("band power", "shuffled cues", 1 + number % 3, 0.0, rng)
        (movement,) = judge([as_judged("band power", run)], []).evidence.movements
        count += movement.contrast.effect.sign != 0
    assert not is_too_often(count, 100)


def test_the_benchmarks_laterality_is_the_engines():
    columns, _ = drive(PROTOCOLS["laterality"], noise(TICKS / 2)[: 36 * 250])
    powers = np.column_stack([columns["mu_left"], columns["mu_right"]])
    np.testing.assert_allclose(laterality(powers, 6), columns["eeg_lat"], atol=1e-12)
