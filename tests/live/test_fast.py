"""Sessions that are simulated faster than real time, with the loop closed."""

import pytest
import yaml

import rtbci
from rtbci.cli import main
from rtbci.config.shipped import find_file
from rtbci.simulator.person import Person
from tests.study.studies import REAL, SHAM, study_with
from tests.support import write_yaml


def shipped(name, repeat):
    fields = yaml.safe_load(find_file(name, "protocols").read_text(encoding="utf-8"))
    fields["runs"][0] |= {"repeat": repeat, "split": 1}
    return fields


def rig_with(folder, **keys):
    inputs = {"eeg": {"source": "simulator", **keys}, "emg": {"source": "simulator", "helps": 0.6}}
    return write_yaml(folder / "rig.yaml", {"format": 1, "name": "desk", "inputs": inputs})


def test_a_patient_moves_the_orthosis_unless_the_other_arm_helps(tmp_path):
    (run,) = rtbci.simulate_session(
        shipped("stroke_orthosis", 8),
        participant="01",
        out=tmp_path / "data",
        rig=rig_with(tmp_path),
        parameters={"hand": "left"},
    )
    rows = (run.folder / "outputs.tsv").read_text(encoding="utf-8").splitlines()[1:]

    assert {"for", "veto"} <= {row.split("\t")[3] for row in rows}
    assert run.summary["complete"]
    assert "Simulated faster than real time" in run.summary["run"]["notes"][0]
    assert rtbci.verify(run.folder).passed


def test_skill_makes_the_cursors_task_harder_and_its_lack_makes_it_easier(tmp_path):
    def play(skill):
        rig, out = rig_with(tmp_path, skill=skill), tmp_path / str(skill)
        (run,) = rtbci.simulate_session(shipped("cursor", 12), participant="01", out=out, rig=rig)
        return run.summary["outcomes"], run.summary["parameters_after"]["distance"]

    (skilled, far), (unskilled, near) = play(0.8), play(0)

    assert skilled["hit"] >= 17
    assert unskilled["hit"] / (unskilled["hit"] + unskilled["miss"]) == pytest.approx(0.5, abs=0.2)
    assert near < 0.6 < far


def test_real_feedback_teaches_and_yoked_feedback_does_not(tmp_path):
    fields = shipped("stroke_orthosis", 12)
    fields["parameters"]["hand"]["default"] = "right"
    rest, attempt, _ = fields["trials"]["attempt"]["phases"]
    phases = [rest | {"duration": "3 s"}, attempt | {"duration": "12 s"}]
    fields |= {"update_rate": "8 Hz", "trials": {"attempt": {"phases": phases}}}
    study = study_with(tmp_path, [REAL, SHAM], fields)
    rig = rig_with(tmp_path, skill=0.3, learns_from="feedback")

    runs = [rtbci.simulate_session(participant=each, out=study, rig=rig) for each in ("01", "02")]
    real, yoked = (
        Person().remembering(study / name).skill - Person(skill=0.3).individual(name, "").skill
        for name in ("sub-01", "sub-02")
    )

    assert yoked < 0.12 < 0.2 < real
    assert runs[1][0].summary["complete"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("cursor --rig lsl", "only the simulated participant outside a scanner"),
        ("demo --rig simulated", "simulated only in real time"),
        ("cursor --rig simulated --console", "--fast shows nothing"),
    ],
)
def test_what_cannot_go_fast_is_refused(tmp_path, capsys, call, message):
    assert main(["run", "--fast", "--participant", "1", "--out", str(tmp_path), *call.split()]) == 2
    assert message in capsys.readouterr().err
