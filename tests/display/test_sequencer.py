import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.display.view.sequencer import FrameSequencer, View, views_of
from rtbci.scenes import Levels, Notice, Onset, Scene, Shown, Stimulus, UseFeedback

PERIOD = 1 / 60
AXIS = {"signal": "mu", "target": 1}
CROSS, FEEDBACK = Stimulus("cross"), Stimulus("feedback")


def staged(*orders):
    sequencer = FrameSequencer()
    for order in orders:
        sequencer.take(order)
    return sequencer


def with_ball(*scenes):
    use = UseFeedback({"kind": "ball", "x": AXIS, "y": AXIS}, interval=0.25)
    return staged(use, *(scenes or [Scene(0, 99, (FEEDBACK,), "task")]))


def play(sequencer, start, end, period=PERIOD):
    times = [n * period for n in range(round(start / period), round(end / period))]
    return {time: sequencer.frame(time, period) for time in times}


def reports(frames, kind):
    made = (report for time, frame in frames.items() for report in frame.reports(time))
    return [report for report in made if isinstance(report, kind)]


@st.composite
def schedules(draw):
    scenes, onset = [], draw(st.floats(0, 0.1))
    for number in range(draw(st.integers(1, 5))):
        duration = draw(st.floats(0.05, 0.5))
        timings = st.tuples(st.floats(0, duration * 0.999), st.none() | st.floats(0.001, 1))
        texts = [
            Stimulus("text", f"<{number}.{index}>", *timing)
            for index, timing in enumerate(draw(st.lists(timings, max_size=3)))
        ]
        scenes.append(Scene(onset, duration, (CROSS, *texts), "phase"))
        onset += duration + draw(st.sampled_from([0, 0.1]))
    return scenes


@given(schedules(), st.sampled_from([1 / 30, 1 / 60, 1 / 144]))
def test_every_stimulus_is_reported_once_on_its_nearest_frame(scenes, period):
    onsets = reports(play(staged(*scenes), 0, 3.5, period), Onset)

    planned = [(scene.onset + s.at, s.marker) for scene in scenes for s in scene.stimuli]
    assert Counter((onset.planned, onset.marker) for onset in onsets) == Counter(planned)
    assert all(abs(onset.time - onset.planned) <= period / 2 + 1e-9 for onset in onsets)


@given(schedules())
def test_a_text_is_first_drawn_on_the_frame_that_reports_it(scenes):
    frames = play(staged(*scenes), 0, 3.5)

    for onset in reports(frames, Onset):
        kind, _, text = onset.marker.partition("/")
        if kind == "text":
            assert min(t for t, frame in frames.items() if text in frame.view.text) == onset.time
        else:
            assert frames[onset.time].view.cross


def test_a_scene_ends_with_its_duration_or_the_next_onset():
    late = Stimulus("text", "never", at=1.5)
    sequencer = staged(Scene(1, 1, (Stimulus("text", "go"),), "b"), Scene(0, 5, (CROSS, late), "a"))

    assert sequencer.frame(0.9, PERIOD).view.cross
    assert sequencer.frame(1.6, PERIOD).onsets == ((1, "text/go"),)
    assert sequencer.frame(1.7, PERIOD).view == View(phase="b", text="go")
    assert sequencer.frame(2.0, PERIOD).view == View()


def test_a_scene_missed_in_a_stall_is_not_reported():
    sequencer = staged(Scene(0, 1, (CROSS,), "a"), Scene(1, 1, (CROSS,), "b"))

    assert sequencer.frame(5, PERIOD).reports(5) == []


def test_a_notice_cancels_scenes_and_stays_until_the_next_one():
    sequencer = staged(Scene(0, 1, (CROSS,), "a"), Scene(1, 1, (CROSS,), "b"))
    play(sequencer, 0, 0.5)

    sequencer.take(Notice("Paused"))
    sequencer.take(Scene(3, 1, (CROSS,), "c"))

    assert {f.view for f in play(sequencer, 0.5, 3).values()} == {View(notice=Notice("Paused"))}
    assert sequencer.frame(3, PERIOD).view == View(phase="c", cross=True, text_alone=False)


def test_the_views_of_a_scene_are_known_ahead():
    scene = Scene(0, 1, (Stimulus("text", "a", duration=0.6), Stimulus("text", "b", 0.3)), "p")

    seen = {frame.view for frame in play(staged(scene), 0, 1).values()}

    assert len(seen) == 3
    assert seen <= set(views_of(scene))


@given(st.floats(-1, 0), st.floats(0.1, 1))
def test_levels_move_at_once_and_arrive_within_a_tick(old, new):
    sequencer = with_ball()
    sequencer.take(Levels(1, (old, 0), expires=9))
    assert sequencer.frame(0, PERIOD).levels == (old, 0)

    sequencer.take(Levels(2, (new, 0), expires=9))
    path = [frame.levels[0] for frame in play(sequencer, 1, 1.25).values()]

    assert old < path[0] < path[1] < new
    assert path == sorted(path)
    assert path[-1] == pytest.approx(new)


def test_an_early_tick_glides_on_from_where_the_ball_is():
    sequencer = with_ball()
    for tick, level in enumerate([0, 1, 0], start=1):
        sequencer.take(Levels(tick, (level, 0), expires=9))
        frames = list(play(sequencer, tick / 10, (tick + 1) / 10).values())

    assert frames[0].levels[0] == pytest.approx(0.4 * 14 / 15)


def test_nan_is_neutral_at_once_and_the_next_value_does_not_glide():
    sequencer = with_ball()
    drawn = []
    for tick, levels in enumerate([(1, 1), (math.nan, 1), (-1, 1)], start=1):
        sequencer.take(Levels(tick, levels, expires=9))
        drawn += sequencer.frame(tick, PERIOD).levels

    assert drawn == pytest.approx([1, 1, math.nan, 1, -1, 1], nan_ok=True)


def test_each_tick_and_each_expiry_is_reported_once():
    sequencer = with_ball()
    sequencer.take(Levels(1, (1, 1), expires=0.49))
    frames = play(sequencer, 0, 1)
    sequencer.take(Levels(2, (0, 0), expires=0.9))  # too late
    frames |= play(sequencer, 1, 2)
    sequencer.take(Levels(3, (-1, -1), expires=9))
    frames |= play(sequencer, 2, 3)

    assert reports(frames, Shown) == [Shown(0, 1), Shown(0.5, 0), Shown(2, 3)]
    assert all(map(math.isnan, frames[0.5].levels + frames[1].levels))
    assert frames[2].levels == (-1, -1)


@pytest.mark.parametrize(("onset", "at"), [(1, 0), (0, 1)])
def test_feedback_that_appears_is_neutral_until_a_tick_of_its_own_time(onset, at):
    sequencer = with_ball(Scene(onset, 9, (Stimulus("feedback", at=at),), "task"))
    sequencer.take(Levels(1, (1, 1), expires=9, due=0.9))
    waiting = play(sequencer, 0, 1.15)
    sequencer.take(Levels(2, (-1, -1), expires=9, due=1.15))
    first = sequencer.frame(1.15, PERIOD)

    assert reports(waiting, Shown) == []
    assert reports(waiting, Onset) == [Onset(1, 1, "feedback")]
    assert waiting[1].view.feedback
    assert all(math.isnan(level) for frame in waiting.values() for level in frame.levels)
    assert (first.tick, first.levels) == (2, (-1, -1))


def test_feedback_that_stays_through_a_change_of_phase_does_not_blink():
    sequencer = with_ball(Scene(0, 1, (FEEDBACK,), "a"), Scene(1, 1, (FEEDBACK,), "b"))
    sequencer.take(Levels(1, (1, 1), expires=9, due=0.9))

    assert {frame.levels for frame in play(sequencer, 0.9, 1.2).values()} == {(1, 1)}


@pytest.mark.parametrize(("interval", "duration"), [(1, 20), (0.125, 0.1)])
def test_feedback_does_not_wait_for_a_rare_tick_or_through_its_short_time(interval, duration):
    use = UseFeedback({"kind": "ball", "x": AXIS, "y": AXIS}, interval)
    sequencer = staged(use, Scene(1, duration, (FEEDBACK,), "task"), Levels(1, (1, 1), 9, due=0.9))

    assert sequencer.frame(1, PERIOD).levels == (1, 1)


def test_hidden_feedback_reports_nothing_and_reappears_at_its_value():
    sequencer = with_ball(Scene(0, 1, (FEEDBACK,), "a"), Scene(2, 1, (FEEDBACK,), "b"))
    frames = {}
    for second, level in enumerate([1, 0, -1]):
        sequencer.take(Levels(second + 1, (level, level), expires=9))
        frames |= play(sequencer, second, second + 1)

    assert reports(frames, Shown) == [Shown(0, 1), Shown(2, 3)]
    assert frames[1].view.feedback == ()
    assert frames[2].levels == (-1, -1)
