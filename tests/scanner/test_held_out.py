"""The best voxels and the denoising on a real run: chosen on one half, judged on the other."""

import pytest

from benchmarks.bold.feedback import block_effect, contrast_to_noise
from benchmarks.bold.real_run import SHIFTS, WITH_MOTION, held_out


@pytest.fixture(scope="module")
def halves(visual):
    return held_out(visual)


NOT_REACHED = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="not reached: docs/bold-signals.md has the figures"
)


def test_the_best_voxels_beat_the_box_and_a_shifted_design(halves):
    for half in halves:
        best = contrast_to_noise(*half.feedback(half.best, WITH_MOTION))
        assert best > contrast_to_noise(*half.feedback(half.box, False)) > 1
        for shift in SHIFTS:
            wrong = half.shifted(shift).feedback(half.best, WITH_MOTION)
            assert abs(contrast_to_noise(*wrong)) < best / 3


@NOT_REACHED
def test_no_shifted_design_is_significant(halves):
    shifted = [half.shifted(shift) for half in halves for shift in SHIFTS]
    assert not any(block_effect(*each.feedback(each.best, WITH_MOTION)).sign for each in shifted)


@NOT_REACHED
def test_selection_and_denoising_give_one_and_a_half_times_the_contrast_of_the_box(halves):
    best = sum(contrast_to_noise(*half.feedback(half.best, WITH_MOTION)) for half in halves)
    box = sum(contrast_to_noise(*half.feedback(half.box, False)) for half in halves)
    assert best >= 1.5 * box
