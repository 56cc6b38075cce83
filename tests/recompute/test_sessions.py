"""Replaying a session's folder."""

import shutil

import numpy as np
import pytest

import rtbci
from rtbci.errors import InputError
from tests.support import noise, save_fif, short_fields


def fields():
    made = short_fields(
        parameters={
            "gain": {"default": 1, "range": "1 to 9", "live": True},
            "goal": {
                "default": 1,
                "range": "1 to 99",
                "staircase": {"up": "timeout", "down": "hit", "step": 1},
            },
        },
        runs=[{"name": name, "trial": "imagine", "feedback": "ball"} for name in ("a", "b")],
        feedback__ball__y__target="$gain",
    )
    del made["signals"]["skill"]
    made["trials"]["imagine"]["phases"][1]["until"] = {"hit": "mu_left > 1000 * $goal"}
    return made


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """b; a cut short; a with another gain; a again with the goal set; an empty journal."""
    folder = tmp_path_factory.mktemp("recorded")
    takes = [
        ("b", 3, {"goal": 5}),
        ("a", 1, {"goal": 7}),
        ("a", 3, {"goal": 7, "gain": 2}),
        ("a", 3, {"goal": 20, "gain": 2}),
    ]
    for seed, (name, seconds, given) in enumerate(takes):
        (folder / str(seed)).mkdir()
        eeg = save_fif(folder / str(seed) / f"{name}.fif", noise(seconds, seed=seed))
        rtbci.replay(fields(), eeg, folder / "ses-01", runs=[name], seed=seed, parameters=given)
    (folder / "ses-01" / "05-b").mkdir()
    (folder / "ses-01" / "05-b" / "run.xdf").touch()
    return folder / "ses-01"


def test_each_run_comes_back_as_recorded_and_what_is_left_out_is_named(session, tmp_path):
    runs = rtbci.replay(fields(), session, tmp_path)

    assert [run.folder.name for run in runs] == ["01-b", "02-a", "03-a"]
    for run, name in zip(runs, ["01-b", "03-a", "04-a"], strict=True):
        recorded = rtbci.read_run(session / name)
        assert run.summary["run"]["name"] == recorded.summary["run"]["name"]
        assert run.summary["parameters"] == recorded.summary["parameters"]
        assert run.phase == recorded.phase
        np.testing.assert_array_equal(run.signals["eeg_lat"], recorded.signals["eeg_lat"])
    first, _, last = (" ".join(run.summary["run"]["notes"]) for run in runs)
    assert "02-a is left out: it did not finish, and 04-a is a complete recording" in first
    assert "05-b is left out" in first
    assert "04-a is recording 2 of the run 'a', and is replayed too" in last


def test_a_given_value_holds_and_a_staircase_follows_the_replay(session, tmp_path):
    steeper = fields()
    steeper["parameters"]["goal"]["staircase"]["step"] = 3

    runs = rtbci.replay(steeper, session, tmp_path, parameters={"gain": 4})

    starts = [run.summary["parameters"] for run in runs]
    assert starts == [{"gain": 4, "goal": goal} for goal in (5, 11, 20)]


def test_runs_picks_by_name_and_a_run_that_never_finished_stays_incomplete(session, tmp_path):
    for name in ("01-b", "02-a"):
        shutil.copytree(session / name, tmp_path / "ses-01" / name)

    (run,) = rtbci.replay(fields(), tmp_path / "ses-01", tmp_path / "out", runs=["a"])

    assert (run.summary["run"]["name"], run.summary["complete"]) == ("a", False)


def test_what_cannot_be_paired_with_runs_is_refused_before_writing(session, tmp_path):
    cases = [
        (short_fields(), session, "the run 'b', which the protocol lacks"),
        (fields(), [session, session / "01-b"], "either sessions' folders, or one recording"),
        (fields(), session.parent, "not one session's folder.*ses-01"),
    ]
    for protocol, files, words in cases:
        with pytest.raises(InputError, match=words):
            rtbci.replay(protocol, files, tmp_path / "out")
    assert not (tmp_path / "out").exists()
