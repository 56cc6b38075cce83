"""What each arm is shown, and that nothing else differs between arms."""

import json
import re

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import skew

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.core.sham import Sham, ShamMode
from rtbci.feedback.base import regulated_columns
from rtbci.feedback.targets import target_in
from rtbci.messages import Feedback, Samples, Start
from rtbci.protocol.plan import make_plan
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.study.database import read_study
from rtbci.study.design import StandIn
from rtbci.study.tracks import bridged, noise_tracks, own_past_draws, track_columns
from tests.study.studies import (
    REAL,
    SHAM,
    TARGET,
    by_phase,
    levels_of,
    planned,
    protocol_fields,
    record,
    study_with,
    ticks_that_follow,
)

JITTERED = {"trials__imagine__phases__1__duration": "0.75-2 s", "runs__0__repeat": 4}
REWARDED = {"feedback__ball__reward": {"above": 0}}


def donors_of(study):
    return [
        (assignment.participant, assignment.donor)
        for assignment in read_study(study).donor_assignments
    ]


def test_yoked_follows_the_donor_through_other_orders_lengths_and_a_pause(tmp_path):
    study = study_with(tmp_path, [REAL, SHAM], protocol_fields(**JITTERED))
    donor, recipient = record(study, "01", pause_at=6), record(study, "02", pause_at=2)

    assert [e["trial_type"] for e in donor.events] != [e["trial_type"] for e in recipient.events]
    assert "" in recipient.phase
    assert ticks_that_follow(recipient, donor) > 80
    assert ticks_that_follow(donor, donor) > 80
    assert not np.any(levels_of(recipient)[:, 0] == recipient.signals["eeg_lat"] / TARGET)
    assert rtbci.verify(recipient.folder).largest_difference == 0


def test_sham_is_neutral_just_when_the_participants_own_signal_is(tmp_path):
    study = study_with(tmp_path, [REAL, SHAM])
    donor = record(study, "01", hole=slice(1000, 1010))
    recipient = record(study, "02", hole=slice(1750, 1760))

    own_holes, donor_holes = (np.isnan(run.signals["eeg_lat"]) for run in (recipient, donor))
    assert (own_holes & ~donor_holes).any() and (donor_holes & ~own_holes).any()
    np.testing.assert_array_equal(np.isnan(levels_of(recipient)[:, 0]), own_holes)


def test_rewards_follow_the_sham_and_stay_out_of_the_summary(tmp_path):
    study = study_with(tmp_path, [REAL, SHAM], protocol_fields(**REWARDED))
    runs = [record(study, "01"), record(study, "02")]

    level, rewarded = levels_of(runs[1])[:, :2].T
    is_shown = np.isin(runs[1].phase, ["left", "right"])
    assert rewarded.any()
    np.testing.assert_array_equal(rewarded, is_shown & (level > 0))
    for run in runs:
        assert set(run.summary["feedback"]) == {"name", "shown_seconds", "neutral_share"}


def test_the_arm_changes_one_digit_of_the_journal_and_no_other_file(tmp_path):
    fields = protocol_fields(**JITTERED, **REWARDED)
    folders = []
    for number, order in enumerate(([REAL, REAL], [REAL, SHAM], [SHAM, REAL], [SHAM, SHAM])):
        study = study_with(tmp_path / str(number), order, fields)
        record(study, "01")
        folders.append(record(study, "02", hole=slice(1000, 1010)).folder)

    def seen(folder):
        summary = json.loads((folder / "summary.json").read_bytes())
        del summary["run"]["started"]
        checksum = re.compile(rb'"crc32":\d+')  # has as many digits as chance gives it
        sizes = {p.name: len(checksum.sub(b"", p.read_bytes())) for p in folder.iterdir()}
        return sizes, summary, [path.read_bytes() for path in sorted(folder.glob("*.tsv"))]

    assert all(seen(folder) == seen(folders[0]) for folder in folders)
    real, sham = (rtbci.read_run(folder) for folder in folders[:2])
    assert not np.array_equal(levels_of(real), levels_of(sham), equal_nan=True)
    shams = []
    for folder in folders[:2]:
        opened, (run,) = planned(folder.parents[2], "02", "01")
        shams.append(opened.sham_for(run))
    assert msgspec.structs.replace(shams[0], source=ShamMode.YOKED) == shams[1] != shams[0]


def test_control_follows_the_other_signal(tmp_path):
    fields = protocol_fields(
        signals__other={"kind": "relative", "signal": "mu_left", "baseline": {"phase": "rest"}}
    )
    arms = {REAL: "real", SHAM: "control"}
    study = study_with(tmp_path, [SHAM, REAL], fields, arms=arms, control={"eeg_lat": "other"})
    sham, real = record(study, "01", hole=slice(1000, 1010)), record(study, "02")

    for run, column in ((sham, "other"), (real, "eeg_lat")):
        is_valid = np.isfinite(run.signals["other"] + run.signals["eeg_lat"])
        assert is_valid.sum() > 40
        expected = np.where(is_valid, run.signals[column] / TARGET, np.nan)
        np.testing.assert_array_equal(levels_of(run)[:, 0], expected)
        assert rtbci.verify(run.folder).passed


def test_with_no_donor_a_seeded_stand_in_plays_and_a_sham_run_is_never_a_donor(tmp_path):
    study = study_with(tmp_path, [SHAM, SHAM])
    first, again, second = record(study, "01"), record(study, "01", "01"), record(study, "02")

    assert donors_of(study) == [("01", None), ("01", None), ("02", None)]
    np.testing.assert_array_equal(levels_of(first), levels_of(again))
    assert not np.any(levels_of(first) == levels_of(second))
    assert not np.any(levels_of(first)[:, 0] == first.signals["eeg_lat"] / TARGET)
    assert all(np.ptp(part) > 0 for part in list(by_phase(first, levels_of(first)).values())[1:])


def test_the_stand_in_replays_the_participants_own_earlier_trials_of_the_cue(tmp_path):
    run = record(study_with(tmp_path, [SHAM]), "01")

    shown, own = by_phase(run, levels_of(run)[:, 0]), by_phase(run, run.signals["eeg_lat"] / TARGET)
    for hand in ("left", "right"):
        assert np.isin(shown[hand, 1], own[hand, 0]).all()
        assert np.isin(shown[hand, 2], np.r_[own[hand, 0], own[hand, 1]]).all()
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_study_that_sets_the_noise_keeps_it(tmp_path):
    run = record(study_with(tmp_path, [SHAM], stand_in={"level": 0.8, "spread": 0.01}), "01")

    assert np.nanmax(np.abs(levels_of(run) - 0.8)) < 0.05


def test_the_stand_in_moves_like_fast_real_feedback_and_does_not_follow_it():
    protocol = rtbci.load_protocol("smr")
    run = make_plan(protocol, "1", 0)[0]
    eeg = SimulatedEeg(seed=0)
    data = eeg.take(250 * 120)
    tracks = noise_tracks(protocol.feedback["gauge"], run, protocol.update_rate, StandIn(), 0)
    sham = Sham(
        source=ShamMode.YOKED,
        columns=("smr_change",),
        tracks=tuple(track.tobytes() for track in tracks),
        own_past=own_past_draws(run, {}, 0),
    )
    phases = [phase for phase, _ in PhaseScheduler(run, 0.0).due(np.inf)]
    engine = Engine(protocol, run, eeg.info, sham=sham)
    messages = (Start(0.0), *phases, Samples(np.arange(len(data)) / 250, data))
    outputs = [each for message in messages for each in engine.step(message)]
    ticks = [each for each in outputs if isinstance(each, Feedback) and each.phase == "train"]
    pairs = np.array([((tick.drivers[0] + 1) / 3, tick.levels[0]) for tick in ticks])
    real, shown = pairs[np.isfinite(pairs).all(axis=1)].T

    assert np.abs(np.diff(shown)).mean() == pytest.approx(np.abs(np.diff(real)).mean(), rel=0.3)
    assert skew(shown) == pytest.approx(skew(real), rel=0.4)
    lags = range(1, 60)
    assert max(abs(np.corrcoef(real[:-lag], shown[lag:])[0, 1]) for lag in lags) < 0.2


def test_donors_are_shared_out_and_kept_and_a_useless_one_is_passed_over(tmp_path):
    order, sessions = [REAL] * 4 + [SHAM] * 2, {"01": "p.yaml", "02": "p.yaml"}
    study = study_with(tmp_path, order, sessions=sessions, block_sizes=[8])
    record(study, "01").journal.write_bytes(b"damaged")
    record(study, "02", hole=slice(200, None))
    for participant in ("03", "04", "05", "06", "03", "04", "06", "05"):
        record(study, participant)

    yoked = [pair for pair in donors_of(study) if pair[0] > "04"]
    assert yoked == [("05", "03"), ("06", "04"), ("06", "04"), ("05", "03")]


def test_an_open_study_gives_the_real_arm_no_sham(tmp_path):
    study = study_with(tmp_path, [REAL, SHAM], protocol_fields(**REWARDED), blinded=False)
    donor, recipient = record(study, "01"), record(study, "02")

    assert donor.summary["feedback"]["rewards"] > 0
    assert ticks_that_follow(recipient, donor) > 50


@pytest.mark.parametrize("path", sorted(shipped_folder("protocols").glob("*.yaml")), ids=str)
def test_the_noise_replaces_all_that_a_shipped_protocol_trains(path):
    protocol = rtbci.load_protocol(path)
    for run in (run for run in make_plan(protocol, "1", 0) if run.feedback):
        feedback = protocol.feedback[run.feedback]
        tracks = noise_tracks(feedback, run, protocol.update_rate, StandIn(), 0)
        columns = dict(zip(track_columns(feedback), np.concatenate(tracks).T, strict=True))
        phases = np.repeat([phase.name for phase in run.phases], [len(each) for each in tracks])
        assert {c for c in columns if np.isfinite(columns[c]).all()} == regulated_columns(feedback)
        for axis in feedback.axes().values():
            start = 0 if isinstance(axis.start, str) else axis.start
            targets = np.array([target_in(axis, phase) for phase in phases])
            level = ((columns[axis.signal] - start) / (targets - start))[np.isfinite(targets)]
            assert np.mean(np.abs(level) < 1) > 0.9
            assert 0 < np.abs(np.diff(level)).mean() < 0.5 * level.std()


@given(st.lists(st.none() | st.floats(-10, 10), max_size=40), st.floats(-10, 10), st.data())
def test_bridging_keeps_valid_values_and_their_range(items, one, data):
    items.insert(data.draw(st.integers(0, len(items))), one)
    values = np.array(items, dtype=float)
    filled, is_valid = bridged(values), np.isfinite(values)

    np.testing.assert_array_equal(filled[is_valid], values[is_valid])
    assert np.nanmin(values) - 1e-9 <= filled.min() <= filled.max() <= np.nanmax(values) + 1e-9


def test_a_long_hole_keeps_moving():
    values = np.sin(np.arange(300) / 3)
    values[100:200] = np.nan
    assert bridged(values)[100:200].std() > 0.3
