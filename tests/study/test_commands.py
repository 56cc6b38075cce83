"""The study file, `rtbci study`, and which session is due."""

import json
import shutil
import sqlite3
from contextlib import closing

import jsonschema
import pytest
from ruamel.yaml import YAML

from rtbci.config.shipped import shipped_folder
from rtbci.errors import InputError
from rtbci.study.roster import read_roster
from rtbci.study.sessions import open_session
from tests.study.studies import (
    REAL,
    SHAM,
    planned,
    protocol_fields,
    record,
    study_with,
    write_study,
)

CONTROL = {REAL: "real", SHAM: "control"}
TWO_RUNS = [{"counterbalance": [{"name": name, "trial": "imagine"} for name in "AB"]}]


def test_the_example_fits_the_schema_and_makes_a_study(cli, tmp_path):
    fields = YAML(typ="base").load(shipped_folder("studies") / "example.yaml")
    typed = YAML(typ="safe").load(shipped_folder("studies") / "example.yaml")
    schema = json.loads(cli("schema", "study")[1])
    for arms in (typed["arms"], {"training": "real"}):
        jsonschema.validate(typed | {"sessions": fields["sessions"], "arms": arms}, schema)
    assert cli("study", "create", "example", "--out", tmp_path)[0] == 0
    assert cli("study", "enrol", tmp_path, "--stratum", "hand=left")[1].startswith("Enrolled 01.")
    assert read_roster(tmp_path).participants[0].strata == {"hand": "left"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "Upgrade rtbci"),
        ({"arms": {"a": "yoked"}}, "arms: a yoked arm needs donors"),
        ({"arms": {"a": "sham"}}, "'real', 'yoked' or 'control'"),
        ({"block_sizes": [4, 5]}, "block_sizes[2]: a block of 5"),
        ({"sessions": {"../x": "p.yaml"}}, "cannot name a session"),
        ({"sessions": {"01": "smrr"}}, "sessions.01: smrr: there is no such file"),
        ({"stratum": {}}, "Did you mean 'strata'?"),
        ({"arms": CONTROL}, "'eeg_lat' drives feedback in short, and would stay real"),
        ({"arms": CONTROL, "control": {"eeg_lat": "eeg_lat"}}, "this is the real signal"),
        ({"arms": CONTROL, "control": {"eeg_lat": "mu_lef"}}, "Did you mean 'mu_left'?"),
        ({"arms": CONTROL, "control": {"mu_left": "eeg_lat"}}, "this drives no feedback"),
        ({"control": {"eeg_lat": "mu_left"}}, "no arm is `control`"),
    ],
)
def test_a_faulty_study_file_is_explained_and_makes_nothing(cli, tmp_path, changes, message):
    file = write_study(tmp_path, **changes)
    status, _, error = cli("study", "create", file, "--out", tmp_path / "s")
    assert (status, error.count("\n")) == (2, 1)
    assert f"{file}:" in error and message in error
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["enrol"], "Add --stratum site=LEVEL, with one of: north, south"),
        (["enrol", "--stratum", "north"], "Write it like"),
        (["enrol", "--stratum", "site=nort"], "Did you mean 'north'?"),
        (["enrol", "--stratum", "sit=north"], "Did you mean 'site'?"),
        (["enrol", "--stratum", "site=north", "--stratum", "site=south"], "given twice"),
        (["enrol", "--stratum", "site=north", "--participant", "sub-P1"], "already enrolled"),
        (["enrol", "--stratum", "site=north", "--participant", "../x"], "cannot be an ID"),
        (["unblind", "--reason", " "], "say why"),
        (["unblind", "--reason", "x", "--participant", "p2"], "not enrolled"),
        (["create", "example", "--out"], "already holds a study"),
    ],
)
def test_a_wrong_call_changes_nothing(cli, tmp_path, arguments, message):
    file, study = write_study(tmp_path, strata={"site": ["north", "south"]}), tmp_path / "s"
    cli("study", "create", file, "--out", study)
    cli("study", "enrol", study, "--participant", "p1", "--stratum", "site=south")
    before = (study / "study.sqlite").read_bytes()

    status, _, error = cli("study", *arguments, study)
    assert status == 2 and message in error
    assert (study / "study.sqlite").read_bytes() == before


def test_a_missing_newer_or_damaged_database_is_explained(cli, tmp_path):
    assert "holds no study" in cli("study", "status", tmp_path)[2]
    assert read_roster(tmp_path) is open_session(tmp_path, "01", None) is None
    database = study_with(tmp_path, [REAL]) / "study.sqlite"
    whole = database.read_bytes()
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("PRAGMA user_version = 2")
    assert "format 2. Upgrade" in cli("study", "enrol", database.parent)[2]
    for content in (b"", b"text" * 100, whole[:5000]):
        database.write_bytes(content)
        assert "is damaged" in cli("study", "enrol", database.parent)[2]


def test_the_study_keeps_its_own_protocol_and_stimuli_and_notices_a_change(cli, tmp_path):
    source = tmp_path / "source"
    show = [{"image": "../cues/$hand.png"}, {"sound": "beep"}, "feedback"]
    file = write_study(source / "files", protocol_fields(trials__imagine__phases__1__show=show))
    (source / "cues").mkdir()
    for hand in ("left", "right"):
        arrow = shipped_folder("stimuli") / f"arrow_{hand}.png"
        shutil.copy(arrow, source / "cues" / f"{hand}.png")
    cli("study", "create", file, "--out", tmp_path / "made")
    shutil.rmtree(source)
    study = (tmp_path / "made").rename(tmp_path / "moved")
    cli("study", "enrol", study)

    image = open_session(study, "01", None).protocol.files("image")["../cues/right.png"]
    assert image.resolve().is_relative_to(study / "frozen")
    assert image.read_bytes() == arrow.read_bytes()
    shutil.copy(image.with_name("left.png"), image)
    with pytest.raises(InputError, match=r"right\.png is missing, or has changed"):
        open_session(study, "01", None)


def test_a_stimulus_that_cannot_be_frozen_leaves_no_half_study(cli, tmp_path):
    show = [{"image": str(shipped_folder("stimuli") / "arrow_up.png")}, "feedback"]
    file = write_study(tmp_path, protocol_fields(trials__imagine__phases__1__show=show))
    assert "from the protocol's folder" in cli("study", "create", file, "--out", tmp_path / "s")[2]
    assert not list((tmp_path / "s").iterdir())


def test_the_next_session_is_the_first_with_a_run_missing(tmp_path):
    sessions = {"pre": "p.yaml", "post": "p.yaml"}
    study = study_with(tmp_path, [SHAM], protocol_fields(runs=TWO_RUNS), sessions=sessions)
    assert open_session(study, "sub-01", "ses-post").session == "post"
    for session, index in (("pre", 1), ("pre", 0), ("post", 0), ("post", 1)):
        assert open_session(study, "01", None).session == session
        run = record(study, "01", index=index)
    for participant, session, message in (
        ("01", None, "completed every session"),
        ("01", "pots", "Did you mean 'post'"),
        ("02", None, "not enrolled"),
    ):
        with pytest.raises(InputError, match=message):
            open_session(study, participant, session)
    (run.folder / "summary.json").write_text(json.dumps(run.summary | {"complete": False}))
    assert open_session(study, "01", None).session == "post"


def test_status_and_plans_are_the_same_whatever_the_arms(cli, tmp_path):
    seen = []
    for name, order in (("a", [REAL, REAL, SHAM]), ("b", [SHAM, REAL, SHAM])):
        study = study_with(tmp_path / name, order, protocol_fields(runs=TWO_RUNS))
        plans = [planned(study, participant)[1] for participant in ("01", "02", "03")]
        seen.append((cli("study", "status", study), read_roster(study), plans))
    assert seen[0] == seen[1]
    assert [plan[0].name for plan in plans] == ["A", "B", "A"]


def test_an_emergency_shows_one_arm_and_the_end_shows_all(cli, tmp_path):
    study = study_with(tmp_path, [REAL, SHAM])
    record(study, "01"), record(study, "02")

    reason = "fainted\n\x1b[2J'); DROP TABLE log; --"
    shown = cli("study", "unblind", study, "--participant", "02", "--reason", reason)[1]
    assert SHAM in shown and REAL not in shown
    text = cli("study", "log", study)[1] + cli("study", "status", study)[1]
    assert r"fainted\n\x1b[2J'); DROP TABLE log; --" in text and "Unblinded singly: 02" in text
    assert not any(word in text for word in (REAL, SHAM, "donor", "seed-"))
    assert [each.arm for each in read_roster(study).participants] == [None, None]

    assert REAL in cli("study", "unblind", study, "--reason", "data locked")[1]
    assert f"Arms: {REAL} 1, {SHAM} 1" in cli("study", "status", study)[1]
    rows = [line.split()[1:] for line in cli("study", "log", study)[1].splitlines()]
    assert ["02", "01", "only", "01"] in rows
    assert [each.arm for each in read_roster(study).participants] == [REAL, SHAM]
    assert "has been unblinded" in cli("study", "enrol", study)[2]
