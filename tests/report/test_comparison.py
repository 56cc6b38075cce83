"""`rtbci compare`."""

import json

import numpy as np
import pytest

import rtbci
from rtbci.api import comparing
from rtbci.errors import RtbciError
from tests.support import MARKERS, noise, save_fif, short_fields, write_yaml

PARAMETERS = {
    "limit": {"default": "0 %", "range": "-99 % to 99 %"},
    "site": "FC1 - CP1",
    "cue": "Go",
}


@pytest.fixture
def compare(cli, tmp_path):
    fields = short_fields(
        parameters=PARAMETERS,
        feedback__ball__reward={"above": "$limit"},
        outputs={"hand": {"when": "eeg_lat > $limit", "phases": ["left", "right"]}},
        signals__mu_left__derivation="$site",
    )
    del fields["signals"]["skill"]
    fields["trials"]["imagine"]["phases"][0]["show"].append({"text": "$cue"})
    protocol = write_yaml(tmp_path / "p.yaml", fields)
    markers = list(enumerate(["T0", "T1", "T0", "T2"]))
    eeg = save_fif(tmp_path / "eeg.fif", noise(4), markers=markers)
    common = [protocol, eeg, "--markers", MARKERS, "--out", tmp_path / "out"]
    return lambda *arguments: cli("compare", *common, *arguments)


def read_values(tmp_path):
    return json.loads((tmp_path / "out" / "results.json").read_bytes())["values"]


def test_each_value_is_replayed_and_its_numbers_are_those_of_its_run(compare, tmp_path):
    status, out, error = compare("--vary", "limit=-99,99 %", "--set", "cue=Now")

    assert status == 0, error
    values = read_values(tmp_path)
    assert [each["value"] for each in values] == ["-99 %", "99 %"]
    for each, limit, share in zip(values, (-0.99, 0.99), (100, 0), strict=True):
        run = rtbci.read_run(tmp_path / "out" / each["runs"][0])
        assert run.summary["parameters"] == {"limit": limit, "site": "FC1 - CP1", "cue": "Now"}
        numbers = {(row["quantity"], row["group"]): row["number"] for row in each["results"]}
        assert numbers["Time rewarded (%)", ""] == share
        assert numbers["Activations", "hand"] == len(run.outputs) == 2 * bool(share)
        left = np.flatnonzero(np.array(run.phase) == "left") + 2  # half a window later
        mean = run.signals["mu_left"][left].mean()
        assert numbers["Mean of mu_left (µV²)", "left"] == pytest.approx(mean)
    assert ["Time", "rewarded", "(%)", "100", "0"] in [line.split() for line in out.splitlines()]
    assert "mu_left" not in out  # it does not differ
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for words in ("same data flatters it", "did not see this feedback"):
        assert words in out and words in page
    assert "Time rewarded" in (tmp_path / "out" / "comparison.svg").read_text(encoding="utf-8")
    assert "already holds results.json" in compare("--vary", "limit=0,0.5")[2]


def test_values_stay_text_and_one_that_fails_leaves_the_others(compare, tmp_path, monkeypatch):
    play = comparing.play_replay

    def play_or_fail(setup, out, title):
        if setup.protocol.given["cue"] == "bad":
            raise RtbciError("it could not be trained.")
        return play(setup, out, title=title)

    monkeypatch.setattr(comparing, "play_replay", play_or_fail)

    status, out, _ = compare("--vary", 'cue="<b>a, b</b>",../../up,bad')

    assert status == 1 and "With cue = bad the replay failed: it could not be trained." in out
    assert "No result differs" in out
    assert [each["value"] for each in read_values(tmp_path)] == ["<b>a, b</b>", "../../up", "bad"]
    assert len(list((tmp_path / "out").glob("value-*/01-eeg/run.xdf"))) == 2
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;a, b" in page and "<b>a, b" not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["limit=0,10"], "--vary limit: 10 is out of range"),
        (["limit=50 %,0.5"], "'0.5' repeats '50 %'"),
        (["limit=1"], "give 2 to 12 values"),
        (["cue=" + ",".join("abcdefghijklm")], "not 13"),
        (["limit=1,,2"], "write it like NAME=A,B,C"),
        (['cue="a,b'], "double quotes around a whole value"),
        (["limt=1,2"], "Did you mean 'limit'?"),
        (["site=C3,Oz"], "--vary site=Oz: "),
        (["limit=1,2", "--set", "limit=0"], "given with --set too"),
        (["limit=1,2", "--vary", "cue=a,b"], "one parameter is compared at a time"),
    ],
)
def test_bad_values_are_refused_before_anything_is_written(compare, tmp_path, arguments, words):
    status, _, error = compare("--vary", *arguments)

    assert status == 2 and words in error
    assert not (tmp_path / "out").exists()
