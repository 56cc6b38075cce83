"""What a session makes of its folder: the lock, the order of runs, and whose they are."""

import errno
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from io import FileIO
from pathlib import Path

import pytest

import rtbci
from rtbci.analysis.learning.records import read_records
from rtbci.live.plan import plan_session
from rtbci.protocol.plan import make_plan
from rtbci.recording import appending
from rtbci.recording.order import next_order, runs_in_order
from rtbci.recording.tables import rebuild
from tests.recording.sessions import record
from tests.support import Sender, noise, run_folder, session_arguments, short_fields, short_protocol

STORED = Path(__file__).parents[1] / "stored" / "format-1"
BRIEF = {
    "runs": [{"name": name, "trial": "imagine", "repeat": 1} for name in "abc"],
    "trials__imagine__phases__0__duration": "250 ms",
    "trials__imagine__phases__1__duration": "250 ms",
    "signals": {"mu": {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz"}},
    "feedback": {},
    "trials__imagine__phases__1__show": ["cross"],
}
PROTOCOL = short_protocol(**BRIEF)
A, B, C = make_plan(PROTOCOL, "01", 0)
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="there an open file cannot be moved")


def plan(out, participant="01", session=None, protocol=PROTOCOL, **options):
    with closing(plan_session(protocol, out, participant, session, **options)) as planned:
        return planned


def test_a_live_folder_is_refused_untouched_until_its_process_dies(tmp_path, cli):
    folder = run_folder(tmp_path).parent
    live = record(folder, PROTOCOL, A, is_killed=True, agenda=["a", "b", "c"])
    hold = (
        "import pathlib, sys; from rtbci.recording.lock import SessionLock;"
        "lock = SessionLock(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    arguments = session_arguments(tmp_path, {"source": "lsl"}, short_fields(**BRIEF))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, folder], **pipes) as holder:
        holder.stdout.readline()
        for call in (arguments, [*arguments, "--resume"], ["rebuild", live]):
            status, _, error = cli(*call)
            assert (status, "is in use" in error) == (2, True)
        with pytest.raises(rtbci.InputError, match="is in use"):
            rtbci.Session(
                PROTOCOL, rig=arguments[3], participant="01", out=tmp_path / "out", resume=True
            )
        assert [path.name for path in live.iterdir()] == ["run.xdf"]
        holder.kill()
    assert plan(tmp_path / "out", resume=True).runs == [B, C]


def test_a_session_that_records_nothing_leaves_nothing(tmp_path):
    plan(tmp_path / "out")
    with pytest.raises(rtbci.InputError, match="no run 'z'"):
        plan(tmp_path / "out", names=["z"])
    assert not list(tmp_path.iterdir())


def test_the_order_holds_though_the_clock_runs_backwards(tmp_path):
    folders = []
    for days, (session, run) in enumerate([("pre", A), ("post", A), ("post", B)]):
        planned = plan(tmp_path, session=session, names=[run.name])
        begun = datetime(2026, 3, 1, tzinfo=UTC) - timedelta(days)
        header = {"begun": begun, "order": next_order(begun, planned.highest_order)}
        agenda = ["a", "b", "c"]["abc".index(run.name) :]
        folders.append(
            record(planned.folder, PROTOCOL, run, session=session, agenda=agenda, **header)
        )
    resumed = plan(tmp_path, resume=True)
    assert (resumed.session, [run.name for run in resumed.runs]) == ("post", ["c"])
    assert [each.folder for each in read_records(tmp_path)[0]] == folders
    (folders[1] / "run.xdf").unlink()  # archived
    assert runs_in_order(tmp_path / "sub-01") == folders  # the newest model is the last one's
    assert "has no run.xdf" in plan(tmp_path, resume=True).warnings[0]


def test_a_renamed_participant_is_named_by_every_command(tmp_path, cli):
    study = shutil.copytree(STORED / "study", tmp_path / "study")
    assert cli("study", "enrol", study, "--stratum", "hand=right")[0] == 0
    renamed = (study / "sub-02").rename(study / "sub-03")
    words = "recorded as participant 02, session 01"
    for call in (
        ["verify", study],
        ["rebuild", renamed / "ses-01/01-training"],
        ["study", "status", study],
        ["report", renamed],
        ["export", renamed, "--bids", tmp_path / "bids"],
    ):
        status, printed, _ = cli(*call)
        assert (status, printed.count(words)) == (0, 1), call
    assert [path.name for path in (tmp_path / "bids").glob("sub-*")] == ["sub-02"]
    for participant in ("02", "03"):
        planned = plan(study, participant, protocol=None, resume=True)
        assert (planned.session, len(planned.runs)) == ("01", 1)
        assert words in planned.warnings[0]
    assert runs_in_order(renamed) == []


@pytest.mark.parametrize("is_copied", [False, True])
def test_a_model_from_another_participant_is_named(tmp_path, is_copied):
    source = shutil.copytree(STORED / "training/02-bar", tmp_path / "02-bar")
    owner = json.loads((source / "summary.json").read_bytes())["run"]["participant"] or "05"
    rebuild(source)
    path = source / "models/decoder.json"
    description = json.loads(path.read_bytes())
    if is_copied:
        path.write_text(json.dumps(description | {"participant": owner}))
        source = shutil.copytree(path.parent, tmp_path / "elsewhere/models") / path.name
    else:  # as release 0.1 wrote it, and with its journal archived
        path.write_text(json.dumps({key: description[key] for key in ("format", "model")}))
        (source / "run.xdf").unlink()
        (source / "summary.json").write_text(json.dumps({"run": {"participant": owner}}))
    options = {
        "protocol": rtbci.load_protocol(STORED / "training.yaml"),
        "model_paths": {"decoder": source},
    }
    assert plan(tmp_path, owner, **options).run_warnings == []
    (warning,) = plan(tmp_path, "77", **options).run_warnings
    assert f"comes from participant {owner}, and this is participant 77" in warning


def test_answers_that_a_kill_prevented_are_named(tmp_path, cli):
    ease = {"kind": "choice", "ask": "Easy?", "options": ["yes", "no"]}
    fields = short_fields(**deepcopy(BRIEF), questions={"ease": ease}, runs__2__ask=["ease"])
    protocol = rtbci.load_protocol(fields)
    last = make_plan(protocol, "01", 0)[2]
    folder = record(run_folder(tmp_path).parent, protocol, last, is_killed=True)
    arguments = session_arguments(tmp_path, {"source": "lsl"}, fields)
    for call in (["verify", folder], [*arguments, "--resume"], ["rebuild", folder]):
        status, printed, _ = cli(*call)
        assert (status, "stopped before the answers to ease" in printed) == (0, True)
    assert rtbci.read_run(folder).summary["run"]["unanswered"] == ["ease"]
    assert rtbci.verify(folder).passed


@on_posix
def test_a_full_disk_and_then_a_renamed_folder_lose_nothing(tmp_path, cli, monkeypatch):
    second, third = run_folder(tmp_path, "02-b"), run_folder(tmp_path, "03-b")

    class Disk(FileIO):
        """It is full once run b has samples. In the next try, its folder is renamed."""

        is_full = False

        def write(self, content):
            is_under_way = b'"type":"Start"' in content
            Disk.is_full |= is_under_way and self.name == second / "run.xdf"
            if Disk.is_full and tmp_path / "out" in self.name.parents:
                raise OSError(errno.ENOSPC, "No space left on device")
            if is_under_way and self.name == third / "run.xdf":
                third.rename(tmp_path / "conflict")
            return super().write(content)

    monkeypatch.setattr(appending, "FileIO", Disk)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fields = short_fields(**deepcopy(BRIEF), runs__1__repeat=2)
    with Sender(noise(60)) as sender:
        arguments = session_arguments(tmp_path, sender.source, fields)
        status, _, error = cli(*arguments)
        assert (status, "No space left" in error) == (1, True), error
        (rescued,) = tmp_path.glob("rtbci-rescued-*/run.xdf")
        assert str(rescued) in error
        Disk.is_full = False
        status, printed, error = cli(*arguments, "--resume")
    assert status == 0, error
    assert f"whole again, from the rescued {rescued}" in printed
    assert (second / "run.xdf").read_bytes() == rescued.read_bytes()
    assert "Run 2 of 3: b" in printed and "Run 3 of 3: c" in printed
    assert f"moved, replaced or deleted {third / 'run.xdf'}" in printed
    summary = rtbci.read_run(third).summary
    assert (summary["complete"], summary["gaps"], summary["timing"]["ticks"]) == (True, [], 16)
    verdict = rtbci.verify(tmp_path / "out")
    assert verdict.passed and verdict.is_whole
