import json

import numpy as np
import pytest

import rtbci
from tests.support import LABELS, noise, save_fif, short_fields, short_protocol, write_yaml

BOLD = {
    "inputs__bold": {"kind": "roi", "channels": ["left_m1", "right_m1"], "tr": "250 ms"},
    "signals__fmri_lat": {"kind": "bold_laterality", "left": "left_m1", "right": "right_m1"},
}


@pytest.fixture
def recording(tmp_path):
    markers = [(0.5, "Comment/rest"), (2.0, "Stimulus/S  1"), (2.5, "other"), (4.0, "Comment/rest")]
    return save_fif(tmp_path / "some_raw.fif", noise(9), markers=markers)


@pytest.fixture
def protocol(tmp_path):
    return write_yaml(tmp_path / "p.yaml", short_fields())


def test_markers_start_phases_until_the_next(recording, tmp_path):
    (run,) = rtbci.replay(
        short_protocol(), recording, tmp_path / "数据 étude", markers="rest,S 1=left"
    )
    assert (run.folder / "events.tsv").read_text().splitlines() == [
        "onset\tduration\ttrial_type\tsample\ttrial\thand",
        "0.5\t1.5\trest\t125\tn/a\tn/a",
        "2.0\t2.0\tleft\t500\tn/a\tleft",
        "4.0\t5.0\trest\t1000\tn/a\tn/a",
    ]
    assert (run.folder / "signals.tsv").read_text().splitlines()[1].startswith("0.125\tn/a\tn/a")


@pytest.mark.parametrize(("repeat", "complete", "last"), [(2, True, ""), (5, False, "left right")])
def test_without_markers_the_schedule_starts_at_the_first_sample(
    recording, tmp_path, repeat, complete, last
):
    (run,) = rtbci.replay(short_protocol(runs__0__repeat=repeat), recording, tmp_path)
    assert [event["onset"] for event in run.events[:3]] == pytest.approx([0, 0.75, 1.5], abs=0.003)
    assert (len(run.time), run.summary["complete"]) == (72, complete)
    assert run.phase[-1] in last.split(" ")


def test_files_take_the_runs_in_order_and_nothing_is_overwritten(recording, tmp_path):
    runs = [{"name": name, "trial": "imagine"} for name in ("a", "b", "c")]
    first = rtbci.replay(short_protocol(runs=runs), [recording] * 3, tmp_path, runs=["c", "a"])
    before = first[0].journal.read_bytes()
    (again,) = rtbci.replay(short_protocol(), recording, tmp_path)
    assert [run.summary["run"]["name"] for run in first] == ["c", "a", "a"]
    assert again.folder.name == "04-some_raw"
    assert first[0].journal.read_bytes() == before


def test_an_roi_table_from_a_spreadsheet_and_a_replay_of_the_replay(recording, tmp_path):
    values = np.round(np.random.default_rng(0).normal(800, 5, (36, 2)), 2)
    clean, sheet = tmp_path / "clean.tsv", tmp_path / "sheet.csv"
    clean.write_text("left_m1\tright_m1\n" + "".join(f"{a}\t{b}\n" for a, b in values))
    rows = "".join(f"{b};{a}\r\n" for a, b in values).replace(".", ",")
    sheet.write_bytes(f"Right_M1;LEFT_M1\r\n{rows}".encode("utf-8-sig"))
    protocol = short_protocol(**BOLD)

    (run,) = rtbci.replay(protocol, recording, tmp_path, inputs={"bold": clean})
    (from_sheet,) = rtbci.replay(protocol, recording, tmp_path, inputs={"bold": sheet})
    (from_journal,) = rtbci.replay(protocol, run.journal, tmp_path)

    left, right = values[3:6].mean(axis=0) / values[:3].mean(axis=0)
    assert run.signals["fmri_lat"][11] == pytest.approx(left - right)
    np.testing.assert_equal(from_sheet.signals, run.signals)
    np.testing.assert_equal(from_journal.signals, run.signals)


def test_a_rig_names_the_channels_of_a_file(recording, protocol, tmp_path, cli):
    unnamed = save_fif(tmp_path / "unnamed_raw.fif", noise(9), labels=list("abcdef"))
    source = {"source": "lsl", "labels": list(LABELS)}
    rig = write_yaml(tmp_path / "r.yaml", {"format": 1, "name": "r", "inputs": {"eeg": source}})
    assert cli("replay", protocol, unnamed, "--out", tmp_path)[0] == 2
    assert cli("replay", protocol, unnamed, recording, "--rig", rig, "--out", tmp_path)[0] == 0
    one, other = (json.loads(path.read_text()) for path in tmp_path.glob("0*/summary.json"))
    assert one["skill"] == other["skill"]


def test_text_that_a_spreadsheet_would_run_stays_text(recording, tmp_path):
    protocol = short_protocol(trials__imagine__vary__word=["=1+1", "-1"], runs__0__repeat=1)
    (run,) = rtbci.replay(protocol, recording, tmp_path)
    lines = (run.folder / "events.tsv").read_text().splitlines()
    assert {line.split("\t")[-1] for line in lines} == {"word", "'=1+1", "-1"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--markers", "T0=rest"], "no marker is called T0"),
        (["--markers", "rest=rst"], "Did you mean 'rest'?"),
        (["--runs", "olny"], "Did you mean 'only'?"),
        (["--input", "bold=x.tsv"], "no ROI input 'bold'"),
        (["--input", "x.tsv"], "like NAME=PATH"),
        (["--speed", "0"], "out of range"),
        (["absent.edf"], "absent.edf: No such file"),
    ],
)
def test_a_wrong_call_is_one_message_and_writes_nothing(
    recording, protocol, tmp_path, cli, arguments, words
):
    status, _, error = cli("replay", protocol, recording, *arguments, "--out", tmp_path / "out")
    assert (status, error.count("\n")) == (2, 1)
    assert words in error
    assert not (tmp_path / "out").exists()


def test_a_flat_channel_is_named_and_kept_out_of_the_average(tmp_path):
    protocol = short_protocol(inputs__eeg__reference="average", signals__mu_left__derivation="C3")
    data = np.hstack([noise(9), np.zeros((2250, 1))])
    files = [save_fif(tmp_path / "7_raw.fif", data, labels=(*LABELS, "Oz"))]
    with_flat, without = rtbci.replay(
        protocol, [*files, save_fif(tmp_path / "6_raw.fif", noise(9))], tmp_path
    )
    assert "no signal on Oz" in with_flat.summary["run"]["notes"][0]
    np.testing.assert_equal(with_flat.signals, without.signals)
