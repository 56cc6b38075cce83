"""Who is due, and sessions that fail or are stopped, without a browser."""

import os
import stat
import sys

import psutil
import pytest

from rtbci.app.lab import FileName, Lab
from rtbci.app.studies import outline_of
from rtbci.errors import InputError
from tests.app.labs import (
    ending_sessions,
    session_processes,
    write_protocol,
    write_study,
    write_summary,
)
from tests.support import wait_for, write_yaml

SMALL, TINY = {"name": "small"}, {"name": "tiny"}
SIMULATED = {"name": "simulated", "is_shipped": True}
WISH = {"study": "", "participant": "01", "session": "01", "protocol": TINY, "has_window": False}


def make_study(app, participants, **changes):
    write_study(app.lab.root, **changes)
    assert app.call("studies/create", file=SMALL, name="trial") is None
    for _ in range(participants):
        app.call("studies/enrol", study="trial", strata={"site": "north"})
    return app.lab.root / "trial"


def await_stage(app, stage):
    wait_for(lambda: app.call("session/status")["stage"] == stage, 180)
    return app.call("session/status")


def test_each_participant_is_offered_the_session_that_is_due(app):
    study = make_study(app, 5)
    write_summary(study, "02", "01", is_complete=False)
    write_summary(study, "03", "01")
    write_summary(study, "04", "01")
    write_summary(study, "05", "02")
    write_summary(app.lab.root, "pilot", "07")
    app.call("today/list")  # what is remembered must not hide a later run
    write_summary(study, "04", "02")

    trial, outside = app.call("today/list")["groups"]

    def offers(person):
        return [f"{each['action']} {each['session']}" for each in person["offers"]]

    assert list(map(offers, trial["people"])) == [
        ["start 01", "start 02"],
        ["resume 01", "start 02"],
        ["start 02"],
        [],
        ["start 01"],
    ]
    assert [each["is_finished"] for each in trial["people"]] == [False] * 3 + [True] * 2
    assert list(map(offers, outside["people"])) == [["start 08"]]


def test_a_changed_study_says_so_and_hides_no_one_else(app):
    study = make_study(app, 1)
    write_summary(app.lab.root, "pilot", "01")
    app.call("today/list")
    next(study.rglob("tiny.yaml")).write_text("changed")

    trial, outside = app.call("today/list")["groups"]

    assert "has changed since the study was created" in trial["error"]
    assert [each["id"] for each in outside["people"]] == ["pilot"]


def test_a_blinded_studys_form_leaves_out_its_staircases(app):
    staircase = {"up": ["hit"], "down": ["timeout"], "step": 0.1}
    aim = {"default": 0.5, "range": "0.1 to 2", "staircase": staircase}
    until = {"hit": "feedback.y > 1"}
    make_study(app, 1, parameters__aim=aim, trials__imagine__phases__1__until=until)

    in_study = app.call("session/outline", study="trial", participant="01", session="01")

    assert [each["name"] for each in in_study["fields"]] == ["side"]
    assert [each["name"] for each in app.call("session/outline", **WISH)["fields"]] == [
        "side",
        "aim",
    ]


def test_nothing_outside_the_folder_is_listed_served_or_written(app, tmp_path):
    lab, outside = app.lab.root, tmp_path / "outside"
    write_summary(outside, "01", "01")
    (outside / "report.html").write_text("private")
    (lab / "sub-01").symlink_to(outside / "sub-01")
    (lab / "report.html").symlink_to(outside / "report.html")
    write_study(lab, protocol=str(write_protocol(outside)))
    assert app.call("today/list")["groups"][-1]["people"] == []
    for path in ("report.html", "../outside/report.html", "protocols/tiny.yaml"):
        assert app.request("GET", f"reports/{path}")[0] == 404

    write_summary(lab, "02", "01")
    (lab / "sub-02" / "ses-02").symlink_to(outside)
    refused = [
        app.call("session/start", **WISH, rig=SIMULATED),
        app.call("work/start", kind="report", source={"study": "", "participant": "02"}),
        app.call("work/start", kind="export", source={"study": "../outside"}),
        app.call("studies/create", file=SMALL, name="trial"),
    ]
    for answer in refused:
        assert "leads out of the lab's folder" in answer["error"]


def test_one_session_at_a_time_and_a_stop_that_needs_no_console(app):
    write_protocol(lab := app.lab.root)
    wish = WISH | {"rig": SIMULATED, "parameters": {"side": "left"}}
    with ending_sessions(lab):
        assert app.call("session/start", **wish) is None
        assert "already running" in app.call("session/start", **wish)["error"]
        source = {"study": "", "participant": "01"}
        assert "still open" in app.call("work/start", kind="verify", source=source)["error"]
        if sys.platform != "win32":
            assert stat.S_IMODE((lab / ".app" / "session.log").stat().st_mode) == 0o600
            assert os.getsid(session_processes(lab)[0].pid) != os.getsid(0)

        app.call("session/stop")
        wait_for(lambda: not session_processes(lab), 180)
        assert app.call("session/status")["stage"] in ("ended", "failed")
        app.call("session/dismiss")
        assert app.call("session/status") is None

        app.call("session/start", **wish)
        session_processes(lab)[0].kill()
        assert "ended from outside" in await_stage(app, "failed")["error"]
    assert app.call("session/form", study="", participant="02")["rig"] is None  # no simulator


def test_a_start_that_fails_tells_why(app):
    write_protocol(lab := app.lab.root)
    (lab / "rigs").mkdir()
    rig = {"format": 1, "name": "bare", "inputs": {"other": {"source": "simulator"}}}
    write_yaml(lab / "rigs" / "bare.yaml", rig)
    wish = WISH | {"rig": {"name": "bare"}}
    assert "is no option" in app.call("session/start", **wish, parameters={"side": "up"})["error"]
    with ending_sessions(lab):
        app.call("session/start", **wish, parameters={"side": "left"})
        assert await_stage(app, "failed")["error"].startswith("rig 'bare' has no input 'eeg'")


@pytest.mark.skipif(sys.platform == "win32", reason="priorities are classes there")
def test_long_work_has_low_priority_and_can_be_cancelled(app):
    write_summary(app.lab.root, "01", "01")
    source, this = {"study": "", "participant": "01"}, psutil.Process()
    before = this.children()
    app.call("work/start", kind="verify", source=source)
    (worker,) = wait_for(lambda: [each for each in this.children() if each not in before])
    wait_for(lambda: worker.nice() >= 10)

    app.call("work/cancel", kind="verify", source=source)

    wait_for(lambda: not worker.is_running())
    assert app.call("work/state", **source)["jobs"]["verify"] is None


def test_a_study_file_makes_the_app_read_nothing_outside(tmp_path):
    (tmp_path / "notes.yaml").write_text("private_key: 1")
    (studies := tmp_path / "lab" / "studies").mkdir(parents=True)
    for name in ("../../notes.yaml", "../../absent.yaml"):
        fields = {"format": 1, "name": "s", "arms": {"a": "real"}, "sessions": {"01": name}}
        write_yaml(studies / "s.yaml", fields)
        with pytest.raises(InputError, match="leads out of the lab's folder"):
            outline_of(Lab(tmp_path / "lab"), FileName("s"))
