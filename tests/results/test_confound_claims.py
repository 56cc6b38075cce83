"""A short form of benchmarks/claims/confounds.py."""

import pytest

from benchmarks.claims import confounds
from benchmarks.claims.harness import count_claims, is_too_often


@pytest.fixture
def checks(data):
    return confounds.checks(data, people=(1, 2, 7))


def test_no_claim_is_made_too_often_of_real_eeg(checks):
    nulls = [check for check in checks if not check.has_effect]
    counts = {check.data: count_claims(check, 15) for check in nulls}

    assert len({claim for each in counts.values() for claim in each}) == 5
    assert {
        data: each for data, each in counts.items() if is_too_often(max(each.values()), 15)
    } == {}


def test_each_claim_finds_its_planted_effect(checks):
    counts = [count_claims(check, 4) for check in checks if check.has_effect]

    assert len({claim for each in counts for claim in each}) == 5
    assert min(count for each in counts for count in each.values()) >= 2


def test_added_muscle_is_called_muscle_in_11_of_12_people(data):
    assert confounds.count_people(data, [8], has_muscle=True)["muscle"] >= 11
    assert confounds.count_people(data, [8], has_muscle=False)["muscle"] <= 1
