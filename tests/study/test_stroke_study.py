"""docs/stroke-study.md, with sessions of a tenth of the length and patients who learn faster."""

import json

from ruamel.yaml import YAML

import rtbci
from rtbci.config.shipped import shipped_folder
from tests.support import write_yaml


def test_a_blinded_stroke_study_finds_learning_in_the_real_arm_alone(tmp_path, cli):
    protocol = YAML(typ="safe").load(shipped_folder("protocols") / "stroke_orthosis.yaml")
    protocol["runs"][0] |= {"repeat": 6, "split": 1}
    design = YAML(typ="safe").load(shipped_folder("studies") / "stroke.yaml")
    design |= {
        "sessions": dict.fromkeys(design["sessions"], "short.yaml"),
        "block_sizes": 2,
        "seed": "a",
    }
    person = {"source": "simulator", "skill": 0.1, "learns_from": "feedback", "learning": "80 %"}
    inputs = {"eeg": person | {"noise": 0.3}, "emg": {"source": "simulator"}}
    write_yaml(tmp_path / "short.yaml", protocol)
    rig = {"format": 1, "name": "patients", "inputs": inputs, "other_outputs": "none"}
    rig, study = write_yaml(tmp_path / "rig.yaml", rig), tmp_path / "trial"

    assert cli("study", "create", write_yaml(tmp_path / "s.yaml", design), "--out", study)[0] == 0
    for number, hand in enumerate(["left", "right"] * 4, 1):
        assert cli("study", "enrol", study, "--set", f"hand={hand}")[0] == 0
        for _ in design["sessions"]:
            (run,) = rtbci.simulate_session(participant=f"{number:02d}", out=study, rig=rig)
        assert run.summary["parameters"]["site"].startswith("C4" if hand == "left" else "C3")
    assert not list(study.rglob("outputs.tsv"))
    assert rtbci.verify(run.folder).largest_difference == 0
    assert cli("study", "unblind", study, "--reason", "data locked")[0] == 0
    assert cli("report", study, "--assets", tmp_path / "assets")[0] == 0

    findings = json.loads((tmp_path / "assets" / "findings.json").read_bytes())
    numbers = {each["code"]: each["numbers"] for each in findings["findings"]}
    change = numbers["improved"]["groups"]
    assert change["therapy"]["high"] < 0 < change["sham"]["high"]
    (contrast,) = numbers["primary"]["contrasts"]
    assert (contrast["first"], contrast["sizes"]) == ("therapy", [4, 4])
    assert contrast["difference"] < 0  # eight patients with six trials are too few for its test
