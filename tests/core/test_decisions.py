"""Outcomes, staircases and outputs through the engine: replayed, and live on a virtual clock."""

import json
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import rtbci
from rtbci.core.engine import Engine
from rtbci.core.parameters import set_live
from rtbci.decisions import Decision, PhaseOutcome, Switch
from rtbci.events import Marked, Parameters, Seen
from rtbci.messages import Input, Samples, SetParameter
from rtbci.recording.contents import read_contents
from rtbci.recording.parameter_supply import starting_parameters
from rtbci.recording.reader import JournalReader
from rtbci.results.hits import successes_of
from rtbci.scenes import Scene
from tests.live.virtual_run import record
from tests.protocol.ruled import ruled_fields, ruled_protocol
from tests.support import noise, save_fif, write_yaml

RIGHT = {"hand": "right"}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save_fif(tmp_path_factory.mktemp("eeg") / "eeg.fif", noise(45))


@pytest.fixture(scope="module")
def replayed(file):
    return rtbci.replay(ruled_fields(), file, file.parent, parameters=RIGHT)[0]


def open_phases(run):
    return [event for event in run.events if "outcome" in event]


def assert_trials_follow_the_signals(run, most_delay=0.055):
    """Work every outcome and step of the staircase out again, from the tables alone."""
    distance, last_samples = 0.4, np.ceil(run.time * 250) - 1
    for event in open_phases(run):
        first, stop = event["sample"], event["sample"] + round(250 * event["duration"])
        ticks = np.flatnonzero((last_samples >= first) & (last_samples < min(stop, first + 250)))
        levels = run.signals["erd"][ticks] / (distance if event["side"] == "right" else -distance)
        if len(met := np.flatnonzero(np.abs(levels) >= 1)):
            assert event["outcome"] == ("hit" if levels[met[0]] > 0 else "miss")
            assert 0 < (stop - last_samples[ticks[met[0]]]) / 250 <= most_delay
        else:
            assert (event["outcome"], event["duration"]) == ("timeout", pytest.approx(1, abs=0.02))
        distance = max(distance + (0.05 if event["outcome"] == "hit" else -0.15), 0.33)
    assert run.summary["parameters_after"]["distance"] == pytest.approx(distance)
    counts = Counter(event["outcome"] for event in open_phases(run))
    assert (run.summary["outcomes"], len(counts), counts.total()) == (counts, 3, 20)
    missed = {event["trial"] for event in open_phases(run) if event["outcome"] == "miss"}
    assert {event["trial"] for event in run.events if event["trial_type"] == "again"} == missed
    assert run.summary["complete"]
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_replay_ends_trials_on_their_outcomes(replayed):
    assert_trials_follow_the_signals(replayed)
    assert replayed.summary["parameters"] == {
        "hand": "right",
        "site": "C3",
        "peak": 10,
        "threshold": -0.1,
        "distance": 0.4,
    }


def test_a_live_run_does_too_and_shows_what_follows_from_them(tmp_path, monkeypatch):
    seen = record(tmp_path, monkeypatch, protocol=ruled_protocol())
    assert_trials_follow_the_signals(seen.run)
    hits = [each for each in seen.events if isinstance(each, Marked) and each.name == "text/Hit"]
    assert len(hits) == seen.run.summary["outcomes"]["hit"]
    assert (seen.notes, seen.run.summary["gaps"]) == ([], [])


def test_a_hit_starts_the_device_in_the_next_phase(tmp_path, monkeypatch):
    glove = {"outcome": "hit", "phases": "result", "for": "125 ms"}
    protocol = rtbci.load_protocol(ruled_fields() | {"outputs": {"glove": glove}})
    run = record(tmp_path, monkeypatch, protocol=protocol.with_values(RIGHT)).run
    hits = {event["trial"] for event in open_phases(run) if event["outcome"] == "hit"}
    earned = [e["onset"] for e in run.events if e["trial_type"] == "result" and e["trial"] in hits]
    rows = np.loadtxt(run.folder / "outputs.tsv", skiprows=1, usecols=(0, 1))
    assert 0 < len(rows) == len(earned) < 20
    np.testing.assert_allclose(rows[:, 0] - earned, 1 / 32, atol=1 / 32 + 0.005)
    np.testing.assert_allclose(rows[:, 1], 0.125, atol=0.005)
    assert rtbci.verify(run.folder).largest_difference == 0


@pytest.mark.parametrize(
    ("glove", "words"),
    [
        ({"outcome": "hit", "phases": ["result", "left"]}, "no phase before 'left' has that"),
        ({"outcome": "hitt", "phases": "result"}, "Did you mean 'hit'"),
    ],
)
def test_an_outcome_that_cannot_precede_the_output_is_refused(glove, words):
    with pytest.raises(rtbci.InputError, match=f"outputs.glove.outcome: .*{words}"):
        rtbci.load_protocol(ruled_fields() | {"outputs": {"glove": glove}})


@pytest.mark.parametrize(("when", "is_told"), [("feedback.x>=1", True), ("erd < 0", False)])
def test_check_warns_of_an_output_that_its_own_condition_ends(tmp_path, cli, when, is_told):
    fields = ruled_fields() | {"outputs": {"glove": {"when": when, "phases": "left"}}}
    status, said, _ = cli("check", write_yaml(tmp_path / "p.yaml", fields), "--set", "hand=left")
    assert (status, "Put `outcome: hit` in place of `when`" in said) == (0, is_told)


def test_an_outcome_named_hit_is_the_success_wherever_it_stands():
    assert successes_of(rtbci.load_protocol("laterality"), ["moved", "hit"]) == ("hit",)
    assert successes_of(rtbci.load_protocol("laterality"), ["won", "lost"]) == ("won",)


def test_no_cutting_of_the_samples_changes_a_decision(replayed):
    journal, rng = JournalReader(replayed.journal), np.random.default_rng(0)
    records = list(journal.records())
    recorded = [each for each in records if isinstance(each, Decision)]
    assert len(recorded) > 50
    for cuts in (0, 3, 40):
        engine, decided = Engine(journal.protocol, journal.header.run, journal.header.eeg), []
        for each in (each for each in records if isinstance(each, Input)):
            pieces = [each]
            if isinstance(each, Samples):
                at = np.sort(rng.integers(0, len(each.stamps) + 1, cuts))
                pieces = map(Samples, np.split(each.stamps, at), np.split(each.data, at))
            outputs = (output for piece in pieces for output in engine.step(piece))
            decided += [output for output in outputs if isinstance(output, Decision)]
        assert decided == recorded


def test_verify_notices_another_decision(replayed, monkeypatch):
    monkeypatch.setattr("rtbci.core.parameters.MOST_NEUTRAL_SHARE", -1)
    assert not rtbci.verify(replayed.journal).passed


def test_with_markers_phases_keep_their_lengths_and_the_outcome_is_noted(tmp_path):
    markers = [(2.0 * n, name) for n, name in enumerate(["rest", "left", "rest", "right"] * 3)]
    file = save_fif(tmp_path / "eeg.fif", noise(24), markers=markers)
    (run,) = rtbci.replay(
        ruled_fields(), file, tmp_path, markers="rest,left,right", parameters=RIGHT
    )
    assert [event["duration"] for event in run.events] == [2.0] * 12
    assert len(open_phases(run)) == 6
    assert run.summary["parameters_after"]["distance"] != 0.4


def test_a_replay_of_our_own_run_decides_the_same(replayed, tmp_path):
    (again,) = rtbci.replay(ruled_fields(), replayed.folder, tmp_path)
    assert (open_phases(again), again.outputs) == (open_phases(replayed), replayed.outputs)


def test_without_eeg_trials_time_out_and_nothing_moves(tmp_path, monkeypatch):
    def fall_silent(seen):
        seen.source.deaf_until = seen.source.time + 8

    protocol = ruled_protocol(runs__0__repeat=4, outputs__glove__when="erd < 9")
    seen = record(tmp_path, monkeypatch, protocol=protocol, events=[(0.8, fall_silent)])
    decisions = read_contents(JournalReader(seen.run.journal))[1].decisions
    silent = [each for each in decisions.outcomes if each.tick < 8 * 16]
    assert {(each.outcome, each.neutral_share > 0.5) for each in silent} == {("timeout", True)}
    assert len(silent) == 3
    assert min(change.tick for change in decisions.changes) > 8 * 16
    assert not [row for row in seen.run.outputs if 1 < row["onset"] + row["duration"] < 8]
    assert seen.run.summary["complete"]
    assert rtbci.verify(seen.run.folder).passed


def test_the_operator_changes_a_threshold_and_a_pause_stops_the_device(tmp_path, monkeypatch):
    protocol = ruled_protocol(
        outputs__glove={"when": "erd - 20 * $threshold > 2", "phases": ["rest"]},
        parameters__threshold__default="-5 %",
        trials__reach__phases__0__duration="3 s",
        runs__0__repeat=2,
    )
    events = [
        (5.0, lambda seen: seen.recorder.set_parameter(SetParameter("threshold", "-80 %"))),
        (5.5, lambda seen: seen.recorder._run.scheduler.pause()),
        (12.0, lambda seen: seen.recorder._run.scheduler.go_on(seen.source.time)),
    ]
    run = record(tmp_path, monkeypatch, protocol=protocol, events=events).run
    stopped = next(row for row in run.outputs if row["ended_by"] == "stop")
    assert (stopped["onset"], stopped["duration"]) == pytest.approx((5.03, 0.5), abs=0.07)
    assert not [row for row in run.outputs if 5.6 < row["onset"] < 12]
    assert run.summary["parameters_after"]["threshold"] == -0.8
    assert rtbci.verify(run.folder).largest_difference == 0


def test_set_is_refused_where_it_could_not_be_obeyed():
    protocol = ruled_protocol(
        parameters__peak={"default": "10 Hz", "range": "7-13 Hz", "live": True}
    )
    assert set_live(protocol, "peak = 9 Hz", is_in_run=False)[1].signals["mu"].band == (7, 11)
    for typed, words in {
        "peak 9 Hz": "signals.mu.band.from is fixed during a run",
        "hand left": "no live parameter",
        "threshold": "give a value",
        "threshold 5 %": "out of range",
    }.items():
        with pytest.raises(rtbci.InputError, match=words):
            set_live(protocol, typed, is_in_run=True)


def test_a_blinded_run_keeps_its_decisions_in_the_journal(tmp_path, monkeypatch):
    seen = record(tmp_path, monkeypatch, protocol=ruled_protocol(), is_blinded=True)
    decisions = read_contents(JournalReader(seen.run.journal))[1].decisions
    assert all([decisions.outcomes, decisions.switches, decisions.changes])
    files = {path.name: path.read_text() for path in tmp_path.glob("*.[tj]s*")}
    assert set(files) == {"signals.tsv", "events.tsv", "summary.json"}
    assert not [word for word in ("outcome", "distance", "glove") if word in str(files)]
    assert not [each for each in seen.events if isinstance(each, PhaseOutcome | Switch)]
    shown = [each.order for each in seen.events if isinstance(each, Seen)]
    assert not [s for each in shown if isinstance(each, Scene) for s in each.stimuli if s.outcomes]
    assert not {each.name for each in seen.events if isinstance(each, Marked)} & {
        "text/Hit",
        "again",
    }
    lines = [line for each in seen.events if isinstance(each, Parameters) for line in each.lines]
    assert {line.value for line in lines if line.name == "distance"} == {""}


def test_values_carry_over_to_the_next_run_and_session(file, tmp_path):
    person = tmp_path / "sub-01"
    runs = rtbci.replay(ruled_fields(), [file] * 2, tmp_path / "two", parameters=RIGHT)
    for one, following in pairwise(runs):
        assert one.summary["parameters_after"] == following.summary["parameters"]
    (run,) = rtbci.replay(ruled_fields(), file, person / "ses-01", parameters=RIGHT)
    after = json.loads((run.folder / "summary.json").read_text())["parameters_after"]["distance"]
    fresh = rtbci.load_protocol(ruled_fields(parameters__peak="11 Hz"))

    protocol, warnings = starting_parameters(fresh, {}, person)
    assert (protocol.values["site"], float(protocol.values["distance"])) == ("C3", after)
    assert (protocol.values["peak"], warnings) == ("11 Hz", [])  # a default is the protocol's
    assert (
        "was right for this participant"
        in starting_parameters(fresh, {"hand": "left"}, person)[1][0]
    )
    other = rtbci.load_protocol(ruled_fields(name="other", parameters__distance__range="0.1 to 3"))
    assert starting_parameters(other, {}, person)[0].given == RIGHT
    narrow = rtbci.load_protocol(ruled_fields(parameters__distance__range="0.39 to 0.4"))
    with pytest.raises(rtbci.InputError, match="no longer fits"):
        starting_parameters(narrow, {}, person)
    run.journal.unlink()
    assert float(starting_parameters(fresh, {}, person)[0].values["distance"]) == after
    with pytest.raises(rtbci.InputError, match="--set hand=VALUE"):
        starting_parameters(fresh, {}, tmp_path / "sub-02")


def test_a_reward_with_a_condition_has_an_inhibit_band(file, tmp_path):
    fields = ruled_fields(trials__reach__phases__1__until={"hit": "mu < 0", "miss": "mu < 0"})
    fields["feedback"]["ball"]["reward"] = {"when": "erd > $threshold and mu < 30 uV^2"}
    (run,) = rtbci.replay(fields, file, tmp_path, parameters=RIGHT)
    is_shown = np.isin(run.phase, ["left", "right"])
    is_high, is_inhibited = run.signals["erd"] > -0.1, run.signals["mu"] >= 30
    assert (is_shown & is_high & is_inhibited).sum() > 10
    expected = (is_shown & is_high & ~is_inhibited).sum() / 16
    assert run.summary["feedback"]["rewarded_seconds"] == expected > 1
