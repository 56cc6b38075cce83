from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from rtbci.scanner.head import find_midline, head_mask
from rtbci.scanner.preprocess import Preprocessor, correct_slice_times
from rtbci.scanner.realign import framewise_displacement, pose_of
from rtbci.scanner.volume import transform

MM_AND_DEGREES = np.array([1, 1, 1, *[180 / np.pi] * 3])


def moved(volume, motion):
    matrix = np.linalg.inv(pose_of(motion) @ volume.affine) @ volume.affine
    return replace(volume, voxels=ndimage.affine_transform(volume.voxels, matrix, mode="nearest"))


def test_motion_agrees_with_spm(data, visual):
    spm = np.loadtxt(data / "mri/visual-run/motion-spm.tsv", skiprows=1)[::3, 1:]
    preprocess = Preprocessor(visual[0], 1.97)

    motion = np.array([preprocess(volume).motion for volume in visual[::3]])

    assert np.abs((motion - spm * [-1, -1, -1, 1, -1, 1]) * MM_AND_DEGREES).max() < 0.1


@pytest.mark.parametrize(
    "added",
    [(3, 3, 3, 3, 3, 3), (-3, 3, -3, 3, -3, -3), (0, 0, 1.8, 0, 0, 0), (1, -2, 0, -3, 1, 2)],
)
def test_added_motion_is_recovered_and_undone(visual, added):
    still = visual[0]
    shaken = moved(still, added / MM_AND_DEGREES)

    corrected = Preprocessor(still, 1.97)(shaken)

    assert corrected.motion * MM_AND_DEGREES == pytest.approx(added, abs=0.1)
    assert (corrected.voxels - still.voxels).std() < 0.8 * (shaken.voxels - still.voxels).std()


def test_the_midline_follows_the_head(visual):
    motion = np.array([12, 0, 0, 0, 5, -8]) / MM_AND_DEGREES
    before, after = (
        find_midline(volume.voxels, volume.affine, head_mask(volume.voxels))
        for volume in (visual[0], moved(visual[0], motion))
    )

    assert after.normal == pytest.approx(pose_of(motion)[:3, :3] @ before.normal, abs=0.02)
    assert abs(after.distance(transform(pose_of(motion), before.point))) < 1


def test_displacement_counts_turns_as_arcs():
    assert framewise_displacement(np.zeros(6), np.array([1, -2, 0, 0.01, 0, -0.01])) == 4


def test_slices_of_a_rising_signal_are_brought_to_one_time():
    times = np.array([1.0, 0.0, 1.5, 0.5])
    before, now = (np.ones((2, 2, 4), np.float32) * (start + times) for start in (8, 10))

    np.testing.assert_allclose(correct_slice_times(before, now, times, 2.0), 10)


def test_a_box_gives_the_voxels_of_the_whole_volume(visual):
    box = (slice(20, 40), slice(5, 30), slice(10, 15))
    whole, part = Preprocessor(visual[0], 2), Preprocessor(visual[0], 2, box)
    for volume in (visual[0], visual[100]):
        np.testing.assert_allclose(part(volume).voxels, whole(volume).voxels[box], atol=1e-3)
