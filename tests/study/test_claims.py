"""A short form of benchmarks/claims/studies.py."""

import pytest

from benchmarks.claims import studies
from benchmarks.claims.harness import count_claims, is_too_often


@pytest.fixture
def checks(data):
    found = studies.checks(data=data, ways=2)
    return lambda words: next(check for check in found if words in check.data)


def test_unequal_loss_of_epochs_makes_no_claim_too_often(checks):
    counts = count_claims(checks("loses 30 %"), 60)

    assert is_too_often(counts.pop(studies.UNCORRECTED), 60)
    assert len(counts) == 6
    assert [claim for claim, count in counts.items() if is_too_often(count, 60)] == []


def test_each_claim_finds_a_planted_effect(checks):
    counts = count_claims(checks("learns"), 10) | count_claims(checks("loses more"), 10)

    assert len(counts) == 9
    assert [claim for claim, count in counts.items() if count < 5] == []
