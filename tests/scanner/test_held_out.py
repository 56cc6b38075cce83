"""The best voxels and the denoising on a real run: chosen on one half, judged on the other."""

import pytest

from benchmarks.bold.feedback import block_effect, contrast_to_noise
from benchmarks.bold.real_run import SHIFTS, WITH_MOTION, held_out


@pytest.fixture(scope="module")
def halves(visual):
    return held_out(visual)


def test_the_task_is_found_and_a_shifted_design_is_not(halves):
    for half in halves:
        assert contrast_to_noise(*half.feedback(half.best, WITH_MOTION)) > 1
        for shift in SHIFTS:
            wrong = half.shifted(shift).feedback(half.best, WITH_MOTION)
            assert abs(contrast_to_noise(*wrong)) < 0.5
            assert block_effect(*wrong).sign == 0


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="not reached: docs/bold-signals.md has the figures"
)
def test_selection_and_denoising_give_one_and_a_half_times_the_contrast_of_the_box(halves):
    best = sum(contrast_to_noise(*half.feedback(half.best, WITH_MOTION)) for half in halves)
    box = sum(contrast_to_noise(*half.feedback(half.box, False)) for half in halves)
    assert best >= 1.5 * box
