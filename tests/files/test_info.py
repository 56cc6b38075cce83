import csv
import json

import numpy as np
import pytest

from rtbci.files import overview
from tests.files.writers import EEG, brainflow, openbci
from tests.files.xdf_writer import stream, write_xdf

LABELS = "FC3,FC4,C3,C4,CP3,CP4,C1,C5"


def test_public_samples(data, cli):
    with (data / "formats" / "expected.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        status, out, errors = cli("info", data / "formats" / row["file"], "--json")
        assert (status, errors) == (0, ""), row["file"]
        found = json.loads(out)
        assert len(found["channels"]) == len(found["std_uv"]) == int(row["channels"])
        assert found["rate"] == pytest.approx(float(row["sampling_rate_hz"]))
        assert found["samples"] == int(row["samples"])
        assert "|".join(filter(None, found["channels"][:3])) == row["first_three_channels"]
        events = int(row["markers"]) + int(row["trigger_events"] or 0)
        assert sum(found["markers"].values()) == events, row["file"]
        if row["first_eeg_std_uv"]:
            assert found["std_uv"][0] == pytest.approx(float(row["first_eeg_std_uv"]), abs=1e-3)


def test_deviations_with_offsets_missing_values_and_a_step(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(overview, "VALUES_PER_READ", 30)
    values = EEG[:, :2] + 1e10
    values[:40, 0] = values[:, 1] = np.nan
    channels = "<channel><unit>0.5 microvolts</unit></channel>" * 2
    amp = stream("amp", np.arange(200) / 100, values, channels=channels)
    out = cli("info", write_xdf(tmp_path / "a.xdf", amp), "--json")[1]
    assert json.loads(out)["std_uv"] == [pytest.approx(EEG[40:, 0].std() / 2), None]


def test_text_stays_text(tmp_path, cli):
    amp = stream("amp", np.arange(200) / 100, EEG[:, :1])
    path = write_xdf(tmp_path / "a.xdf", amp, stream("cues", [1.0], ["[red]\x1b[2J"]))
    out = cli("info", path)[1]
    assert "[red]?[2J" in out
    assert "--labels" in out


def test_a_rig_corrects_and_flags_come_first(tmp_path, cli):
    path, rig = tmp_path / "a.csv", tmp_path / "rig.yaml"
    path.write_text(brainflow())
    rig.write_text(
        "format: 1\nname: lab\ninputs:\n"
        f"  eeg: {{source: lsl, type: EEG, unit: mV, labels: [{LABELS}]}}\n"
    )
    found = json.loads(cli("info", path, "--json", "--rig", rig)[1])
    assert found["channels"] == LABELS.split(",")
    assert found["std_uv"] == pytest.approx(EEG[:, :8].std(axis=0) * 1000)
    assert "timestamps" in found["rate_origin"]
    out = cli("info", path, "--json", "--rig", rig, "--labels", "a,b,c,d,e,f,g,h")[1]
    assert json.loads(out)["channels"] == list("abcdefgh")


def test_replay_asks_for_names_and_takes_them(tmp_path, cli):
    path = tmp_path / "a.txt"
    path.write_text(openbci(4))
    call = ("replay", "smr", path, "--out", tmp_path / "out")
    status, _, errors = cli(*call)
    assert status == 2
    assert "--labels" in errors
    status, _, errors = cli(*call, "--labels", LABELS)
    assert status == 0, errors
    assert (tmp_path / "out/01-a/signals.tsv").exists()
