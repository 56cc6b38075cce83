"""Late samples, wild stamps, stalls and frozen displays, on a virtual clock."""

import math

import numpy as np
import pytest
import pyxdf

import rtbci
from rtbci.events import Values
from rtbci.messages import Samples
from rtbci.scenes import Frozen
from tests.live.virtual_run import BEGINS, EEG, RATE, START, ScriptedSource, record


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        return record(tmp_path_factory.mktemp("clean"), patch)


def assert_same_eeg(seen, clean):
    assert (seen.run.summary["complete"], seen.run.summary["gaps"]) == (True, [])
    assert seen.run.events == clean.run.events
    np.testing.assert_array_equal(seen.run.signals["mu_left"], clean.run.signals["mu_left"])


def told(seen, words):
    return [note for note in seen.notes if words in note.text]


def test_without_a_fault_nothing_is_told_and_each_reward_is_marked(clean):
    assert clean.notes == []
    assert len(clean.chimes) == clean.run.summary["feedback"]["rewards"] == 16


def test_a_blinded_study_marks_no_reward(tmp_path, monkeypatch):
    seen = record(tmp_path, monkeypatch, is_blinded=True, repeat=1)
    assert (len(seen.chimes), seen.run.summary["feedback"]["rewards"]) == (0, 2)


@pytest.mark.parametrize(("lag", "seconds"), [(3.0, 12), (0.4, 12), (7.0, 9)])
def test_late_samples_keep_their_phases_and_give_no_feedback(
    tmp_path, monkeypatch, clean, lag, seconds
):
    def delay(time):  # whatever is held up comes when the trouble ends
        return min(lag, 4 + seconds + lag - time) if time > 4 and time < 4 + seconds + lag else 0

    seen = record(tmp_path, monkeypatch, delay=delay)
    assert_same_eeg(seen, clean)
    late = [each for time, each in seen.feedback if time - each.stamp > 0.35]
    late = late[5:] if lag < 0.5 else late  # a small delay must last for half a second
    assert len(late) >= 8 * (seconds - 1)
    assert all(math.isnan(each.drivers[0] + each.levels[0]) for each in late)
    assert not ((seen.chimes > 4.9) & (seen.chimes < 4 + seconds + lag - 0.1)).any()
    for key in ("shown_seconds", "rewarded_seconds"):
        lost = clean.run.summary["feedback"][key] - seen.run.summary["feedback"][key]
        assert lost == pytest.approx((seconds + lag) / 2, abs=0.8)
    assert math.isfinite(seen.feedback[-1][1].drivers[0])
    (warning,), (news,) = told(seen, f"{lag:.1f} s late"), told(seen, "in time again")
    assert (warning.level, news.level) == ("warning", "news")
    assert warning.about == news.about != ()
    assert not told(seen, "jumped") + told(seen, "electrodes")
    assert rtbci.verify(tmp_path).largest_difference == 0


def test_a_moment_of_delay_is_no_trouble(tmp_path, monkeypatch, clean):
    seen = record(tmp_path, monkeypatch, delay=lambda time: max(0.4 - time % 3, 0) * (time > 0))
    assert (seen.notes, seen.run.summary["feedback"]) == ([], clean.run.summary["feedback"])


def test_a_run_waits_for_samples_that_keep_coming_long_after_its_end(tmp_path, monkeypatch, clean):
    seen = record(tmp_path, monkeypatch, delay=lambda time: min(max(time - 10, 0), 8))
    assert_same_eeg(seen, clean)


def test_a_sender_that_stops_leaves_the_outlet_neutral_and_ends_the_run(tmp_path, monkeypatch):
    seen = record(tmp_path, monkeypatch, delay=lambda time: 99 * (time > 2.8), repeat=1)
    assert "stopped sending" in seen.run.summary["run"]["ended_early"]
    assert seen.source.time - START == pytest.approx(3 + 5, abs=0.2)
    before = [each.drivers[0] for time, each in seen.feedback if time < START + 4]
    assert np.isnan(before[-2:]).tolist() == [False, True]


@pytest.mark.parametrize("jump", [1.7e9, 5.0, -0.6, -5.0, -900.0])
def test_a_jump_of_the_clock_is_followed(tmp_path, monkeypatch, clean, jump):
    seen = record(tmp_path, monkeypatch, spoil=lambda times, stamps: stamps + jump * (times > 5))
    assert seen.run.summary["gaps"] == []
    assert [note.text for note in seen.notes] == [
        "test: its clock has jumped. Its time stamps are corrected for that."
    ]
    onsets = [[event["onset"] for event in each.run.events] for each in (seen, clean)]
    np.testing.assert_allclose(*onsets, atol=0.005)


@pytest.mark.parametrize("wild", [np.inf, np.nan, 0.0, 1e300, START + 2.5])
@pytest.mark.parametrize("where", [0, 2, 4, slice(None)])
def test_a_wild_stamp_is_repaired(tmp_path, monkeypatch, clean, wild, where):
    def spoil(times, stamps):
        if any(time <= times[0] < time + 0.0199 for time in (-2.0, 2.0)):  # once in the preflight
            stamps[where] = wild
        return stamps

    seen = record(tmp_path, monkeypatch, spoil=spoil, repeat=1)
    assert (seen.run.summary["complete"], seen.run.summary["gaps"]) == (True, [])
    np.testing.assert_array_equal(seen.run.signals["mu_left"], clean.run.signals["mu_left"][:24])
    assert len(told(seen, "impossible timestamp")) == len(seen.notes) == 1
    (eeg,), _ = pyxdf.load_xdf(seen.run.journal, [{"type": "EEG"}], dejitter_timestamps=False)
    np.testing.assert_allclose(np.diff(eeg["time_stamps"]), 1 / 250, atol=1e-6)
    assert seen.run.to_mne().n_times == 750


def test_a_sender_that_stamps_zero_for_a_while_has_no_gap(tmp_path, monkeypatch, clean):
    def spoil(times, stamps):
        return np.where((times > 1) & (times < 1.6), 0, stamps)

    seen = record(tmp_path, monkeypatch, spoil=spoil, repeat=1)
    assert seen.run.summary["gaps"] == []
    np.testing.assert_array_equal(seen.run.signals["mu_left"], clean.run.signals["mu_left"][:24])
    assert len(told(seen, "impossible timestamp")) == len(seen.notes) == 1


@pytest.mark.parametrize("shape", [(0, 6), (0,)])
def test_empty_samples_from_a_source_change_nothing(tmp_path, monkeypatch, clean, shape):
    def spoil(times, stamps):  # wild ones are held back, and then meet the empty ones
        return stamps + 500 * ((times > 2) & (times < 2.05))

    pull, empty = ScriptedSource.pull, Samples(np.empty(0), np.empty(shape))
    monkeypatch.setattr(ScriptedSource, "pull", lambda *given: [empty, *pull(*given), empty])
    seen = record(tmp_path, monkeypatch, spoil=spoil, repeat=1)
    np.testing.assert_array_equal(seen.run.signals["mu_left"], clean.run.signals["mu_left"][:24])


def test_a_session_that_is_stopped_past_the_end_of_its_run_loses_nothing(
    tmp_path, monkeypatch, clean
):
    def stall(seen):
        seen.source.time += 12
        seen.source.deaf_until = seen.source.time + 0.3  # the backlog takes a moment to come

    seen = record(tmp_path, monkeypatch, events=[(19, stall)])
    assert (seen.run.summary["gaps"], seen.run.events) == ([], clean.run.events)
    np.testing.assert_array_equal(seen.run.read_eeg().microvolts, clean.run.read_eeg().microvolts)
    power, was_cued = seen.run.signals["mu_left"], seen.run.time <= 19.5  # half a second ahead
    np.testing.assert_array_equal(power[was_cued], clean.run.signals["mu_left"][was_cued])
    assert np.isnan(power[seen.run.time > 20.3]).all()
    assert len(told(seen, "The computer stalled")) == 1
    assert rtbci.verify(seen.run.folder).largest_difference == 0
    assert not told(seen, "has stopped")
    assert seen.chimes.max() < 19


def freeze(name, is_frozen):
    return lambda seen: seen.recorder.take_freeze(Frozen(name, is_frozen))


@pytest.mark.parametrize("since", [-9.0, 3.0])  # before the run, or in it
def test_time_without_a_display_is_left_out(tmp_path, monkeypatch, clean, since):
    events = [
        (since, freeze("The window", True)),
        (5, freeze("The sound", True)),
        (8, freeze("The window", False)),
        (12, freeze("The sound", False)),
    ]
    seen = record(tmp_path, monkeypatch, events=events)
    is_out = (seen.run.time > since + 0.2) & (seen.run.time < 11.9)
    assert all(np.isnan(values[is_out]).all() for values in seen.run.signals.values())
    assert not ((seen.chimes > since) & (seen.chimes < 12)).any()
    shown = seen.run.summary["feedback"]["shown_seconds"]
    assert shown == pytest.approx(12 - (12 - max(since, 0)) / 2, abs=0.3)
    assert [note.level for note in seen.notes] == ["warning", "warning", "news", "news"]
    assert np.isfinite(seen.run.signals["eeg_lat"][-1])
    assert rtbci.verify(tmp_path).largest_difference == 0


def test_after_a_long_dropout_every_warning_is_taken_back_and_it_does_not_count_as_usable(
    tmp_path, monkeypatch, clean
):
    pull = ScriptedSource.pull

    def lossy(source, wanted, timeout):
        return [e for e in pull(source, wanted, timeout) if not 4 < e.stamps[-1] - START < 16]

    monkeypatch.setattr(ScriptedSource, "pull", lossy)
    seen, causes = record(tmp_path, monkeypatch), set()
    assert told(seen, "has stopped") and told(seen, "no value for a while")
    for note in seen.notes:
        about = set(note.about or [note.text])
        causes = causes | about if note.level == "warning" else causes - about
    assert causes == set()
    usable = [[e.usable for e in run.events if isinstance(e, Values)][-1] for run in (clean, seen)]
    assert usable == pytest.approx([1, 0.5], abs=0.05)


@pytest.mark.parametrize(("seconds", "count"), [(3, 2), (0.2, 0)])
def test_the_operator_hears_of_lasting_nan_on_every_electrode(
    tmp_path, monkeypatch, seconds, count
):
    eeg = EEG.copy()
    eeg[8 * RATE : round((8 + seconds) * RATE)] = np.nan
    monkeypatch.setattr("tests.live.virtual_run.EEG", eeg)
    notes = [note for note in record(tmp_path, monkeypatch).notes if note.about == ("nan",)]
    assert [note.level for note in notes] == ["warning", "news"][:count]
    assert [note.time - BEGINS for note in notes] == pytest.approx([8.5, 11][:count], abs=0.06)
