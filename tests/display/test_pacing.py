import numpy as np
import pytest

from rtbci.display.window.pacing import FramePacer, refresh_period


def test_a_refresh_is_recognised_despite_a_dropped_frame():
    assert refresh_period(np.delete(np.arange(30) / 144, 7)) == pytest.approx(1 / 144)


@pytest.mark.parametrize("intervals", [[0.001] * 30, [0.003, 0.009] * 15])
def test_flips_that_do_not_wait_have_no_period(intervals):
    assert refresh_period(np.cumsum(intervals)) is None


def test_a_synced_frame_appears_at_the_next_refresh():
    pacer = FramePacer(0.01, last_flip=5)

    assert pacer.next_flip(5.002) == pytest.approx(5.01)
    assert pacer.next_flip(5.013) == pytest.approx(5.02)


@pytest.mark.parametrize(("refresh", "rate"), [(None, 60), (0.01, 200)])
def test_flips_that_return_at_once_do_not_make_the_loop_spin(refresh, rate):
    pacer, time = FramePacer(refresh, last_flip=0), 0

    for _ in range(rate):
        time += pacer.pause(time) + 0.001

    assert time == pytest.approx(1.001)


@pytest.mark.parametrize(("onset", "pause"), [(0.005, 0.005), (0.024, 0.024), (0.03, 1 / 60)])
def test_without_a_refresh_the_nearest_frame_moves_onto_a_cue(onset, pause):
    assert FramePacer(None, 0).pause(0, onset) == pytest.approx(pause)
    assert FramePacer(1 / 60, 0).pause(0, onset) == pytest.approx(1 / 120)


def synced_frames(drawing, onset=np.inf):
    """Return when each of 100 frames is begun, and its flip, on a screen of 60 Hz."""
    pacer, time, frames = FramePacer(1 / 60, last_flip=0), 0, []
    for _ in range(100):
        begun = time + pacer.pause(time, onset if time < onset - 1 / 120 else np.inf)
        time = np.ceil((begun + drawing) * 60) / 60
        pacer.flipped(begun, time)
        frames.append((begun, time))
    return np.array(frames).T


def test_a_synced_frame_is_begun_late_unless_it_has_a_cue():
    begun, flips = synced_frames(drawing=0.003, onset=1)

    assert np.diff(flips) == pytest.approx(1 / 60)
    assert np.median(flips - begun) == pytest.approx(0.008)
    assert (flips - begun)[np.isclose(flips, 1)] == pytest.approx([1 / 60])


def test_slow_drawing_costs_one_refresh_and_is_then_begun_at_once():
    _, flips = synced_frames(drawing=0.012)

    assert flips[-1] == pytest.approx(101 / 60)
