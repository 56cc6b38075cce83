"""What earlier releases wrote still opens, verifies, and can be gone on from."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyxdf

import rtbci
from rtbci.recording.entries import JOURNAL_FORMAT
from rtbci.rig import load_rig
from rtbci.study.database import read_study
from rtbci.study.design import load_design
from tests.stored.make import hands_file
from tests.study.studies import record, ticks_that_follow

HERE = Path(__file__).parent
TICKS = {
    "training/02-bar": 44,
    "scanner/02-feedback": 96,
    "study/sub-01/ses-01/01-training": 24,
    "study/sub-02/ses-01/01-training": 24,
}


@pytest.fixture(params=range(1, JOURNAL_FORMAT + 1), ids="format-{}".format)
def stored(request, tmp_path):
    """A copy, so that no test can change the originals."""
    return shutil.copytree(HERE / f"format-{request.param}", tmp_path / "stored")


def holds(new, old):
    """Whether `new` has all of `old`. A later release may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("name", TICKS)
def test_a_run_verifies_and_reads_as_its_tables_say(stored, name):
    verdict = rtbci.verify(stored / name)
    assert (verdict.passed, verdict.is_whole, verdict.ticks) == (True, True, TICKS[name]), verdict

    run = rtbci.read_run(stored / name)
    header, *rows = (
        line.split("\t") for line in (run.folder / "signals.tsv").read_text().splitlines()
    )
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(run.signals) == header[2:]
    for column, values in run.signals.items():
        written = [float(text.replace("n/a", "nan")) for text in columns[column]]
        np.testing.assert_array_equal(values, written)
    assert holds(run.summary, json.loads((run.folder / "summary.json").read_bytes()))

    streams, _ = pyxdf.load_xdf(run.journal)
    eeg = run.read_eeg().microvolts
    assert eeg.shape in [np.shape(each["time_series"]) for each in streams]


@pytest.mark.parametrize("number", range(2, JOURNAL_FORMAT + 1))
def test_a_run_with_rules_decides_the_same_again(number):
    folder = HERE / f"format-{number}" / "rules" / "01-reach"
    run = rtbci.read_run(folder)
    assert rtbci.verify(folder).passed
    assert run.outputs and sum(run.summary["outcomes"].values()) == 6
    assert run.summary["parameters_after"]["distance"] != run.summary["parameters"]["distance"]


def test_the_scanner_run_gave_feedback_from_carried_templates(stored):
    summary = rtbci.read_run(stored / "scanner/02-feedback").summary
    cleaning = summary["rejected"]["cleaning"]
    assert cleaning["gradient"]["carried"] and cleaning["pulse"]["carried"]
    assert summary["feedback"]["neutral_share"] == 0


def test_protocols_rigs_and_the_study_file_load(stored):
    names = [
        rtbci.load_protocol(stored / f"{n}.yaml").name for n in ("protocol", "training", "scanner")
    ]
    assert names == ["hands", "training", "scanner"]
    assert load_rig(stored / "rig.yaml").inputs["eeg"].name == "stored-eeg"
    assert load_rig(stored / "scanner-rig.yaml").display.mirror
    assert list(load_design(stored / "study.yaml")[0].arms) == ["training", "sham"]


def test_the_model_decodes_new_eeg(stored, tmp_path):
    (run,) = rtbci.replay(
        stored / "training.yaml",
        hands_file(tmp_path / "new.fif", repeat=10, seed=3),
        tmp_path / "out",
        markers="rest,left,right",
        runs=["training"],
        models={"decoder": stored / "training/02-bar"},
    )
    assert run.summary["decoder"]["accuracy"] > run.summary["decoder"]["accuracy_chance"]
    assert rtbci.verify(run.folder).passed


def test_the_study_goes_on_blinded_and_then_unblinds(cli, stored):
    study = stored / "study"
    assert "2 enrolled, blinded" in cli("study", "status", study)[1]
    for _ in range(4):
        assert cli("study", "enrol", study, "--stratum", "hand=right")[0] == 0
    arms = [each.arm for each in read_study(study).participants]
    assert arms == ["training", "sham", "sham", "training", "training", "sham"]  # as the seed gave

    donor = rtbci.read_run(study / "sub-01/ses-01/01-training")
    assert ticks_that_follow(record(study, "03"), donor) > 8
    assert record(study, "01").folder == study / "sub-01/ses-02/01-training"
    assert cli("verify", study)[0] == 0

    status, printed, _ = cli("study", "unblind", study, "--reason", "data locked")
    assert status == 0 and "sham" in printed
    assert cli("report", study)[0] == 0
    page = (study / "report.html").read_text(encoding="utf-8")
    assert "Two simulated participants need no power analysis." in page


def test_verifying_a_folder_names_the_altered_run_and_goes_on(cli, stored):
    journal = stored / "study/sub-01/ses-01/01-training/run.xdf"
    altered = bytearray(journal.read_bytes())
    altered[len(altered) // 2] ^= 1
    journal.write_bytes(altered)
    status, printed, error = cli("verify", stored / "study")
    assert status == 1
    assert "sub-02" in printed and "sub-01" not in printed
    assert "1 of 2 runs" in error and "sub-01" in error
