import csv
import gzip
import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from mne_bids import get_bids_path_from_fname, read_raw_bids
from msgspec.structs import replace

import rtbci
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.bids.export import export_bids
from rtbci.bids.labels import make_labels
from rtbci.bids.text_files import safe_text
from rtbci.controls import Command
from rtbci.core.engine import Engine
from rtbci.core.sham import Sham, ShamMode
from rtbci.messages import (
    ClockOffset,
    End,
    Feedback,
    Input,
    MarkedBad,
    Phase,
    Samples,
    SourceMarker,
    Start,
    Tick,
    Volume,
)
from rtbci.protocol.plan import make_plan
from rtbci.recording.entries import Header
from rtbci.recording.journal import Journal, records_of
from rtbci.recording.run import read_run
from rtbci.scenes import Answer, Onset
from rtbci.study import actions
from tests.support import (
    LABELS,
    Sender,
    eeg_info,
    noise,
    run_folder,
    save_fif,
    session_arguments,
    short_fields,
    short_protocol,
)

START, OFFSET, RATE = 1000.0, 400.0, 250
PHASES = [
    Phase("rest", START, 1.0, 1, {"hand": "left", "value": "=1+1"}),
    Phase("left", START + 1, 1.0, 1, {"hand": "left", "value": "=1+1"}),
    Phase("", START + 2, 0.0),
    Phase("right", START + 3, 1.0, 2, {"hand": "right", "value": "b"}),
]
MESSY = ("Fc1.", "Cp1.", "Fc2.", "Cp2.", "Oz", "OZ", "", "=flat", "dead", "HEOG", "a,b")


def record(folder, data=None, info=None, extras=(), lost=(), protocol=None, **header):
    """Journal four seconds of EEG from a sender whose clock differs from ours."""
    data = noise(4) if data is None else data
    info, protocol = info or eeg_info(), protocol or short_protocol()
    run = make_plan(protocol, "1", 0)[0]
    fields = {"participant": "01", "session": "01", "seed": 0, "rig": None, "agenda": []} | header
    header = Header(
        begun=datetime(2026, 3, 1, 12, tzinfo=UTC),
        protocol=protocol.model_dump(mode="json"),
        run=run,
        eeg=info,
        models={},
        is_live=True,
        environment={},
        **fields,
    )
    kept = np.delete(np.arange(len(data)), list(lost))
    chunks = [Samples(START - OFFSET + n / info.rate, data[n]) for n in np.array_split(kept, 8)]
    end = End(START + len(data) / info.rate)
    folder.mkdir(parents=True)
    engine = Engine(protocol, run, info)
    with closing(Journal(folder / "run.xdf", header, protocol, START)) as journal:
        for message in (Start(START), ClockOffset(0.0, OFFSET), *PHASES, *extras, *chunks, end):
            journal.add(message)
            for output in engine.step(message) if isinstance(message, Input) else ():
                for row in records_of(output) if isinstance(output, Feedback | Tick) else ():
                    journal.add(row)
            journal.flush(to_disk=False)
        journal.add(engine.result())
    return folder


def the(root, pattern):
    [path] = root.rglob(pattern)
    return path


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def series(root, pattern):
    about = json.loads(the(root, f"{pattern}_physio.json").read_bytes())
    with gzip.open(the(root, f"{pattern}_physio.tsv.gz"), "rt") as file:
        return about, np.loadtxt([line.replace("n/a", "nan") for line in file], ndmin=2)


def read_back(root, pattern="*"):
    path = get_bids_path_from_fname(the(root, f"{pattern}_eeg.vhdr"))
    return read_raw_bids(path, verbose="error")


def events_of(raw):
    events, codes = mne.events_from_annotations(raw, regexp=None, verbose="error")
    names = {code: str(name) for name, code in codes.items()}
    return sorted((int(sample), names[code]) for sample, _, code in events)


def validator_errors(root):
    command = [Path(sys.executable).with_name("bids-validator-deno"), root, "--format", "json"]
    result = subprocess.run(
        [*command, "--max-rows", "-1"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    issues = json.loads(result.stdout)["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    """One run with all that can go wrong, among runs with awkward names."""
    folder = tmp_path_factory.mktemp("messy") / "数据 étude"
    data = noise(4, channels=len(MESSY)) + np.linspace(-1.6e6, 9e4, len(MESSY))
    data[:, 7], data[:, 8], data[:, 10] = 5.0, np.nan, np.arange(len(data))
    data[600:620, 1], data[610:630, 2] = np.nan, np.inf
    info = replace(eeg_info(labels=MESSY), is_eeg=(True,) * 9 + (False,) * 2, notch=60.0)
    extras = [
        MarkedBad((4,)),
        Onset(START + 1.013, START + 1, f"image/{folder}/left.png"),
        SourceMarker(START + 1.4, "in the gap"),
        SourceMarker(START + 3.5, "S 1"),
        SourceMarker(START + 3.6, "/cue/left/on"),
        SourceMarker(START + 99, "after the end"),
        Command(START + 0.4, "note", '=HYPERLINK("x")\tcoughed\ntwice'),
        Answer(START + 4, "effort", 5),
        Answer(START + 4, "strategy", "@fist"),
        Volume(START + 1.1, "bold", 0, (800.0, 790.0), 2.5, has_moved=True),
        Volume(START + 3.1, "bold", 2, (802.0, 792.0)),
        Volume(START + 3.2, "bold", 2, (0.0, 0.0)),
    ]
    bold = {"kind": "roi", "channels": ["left_m1", "right_m1"], "tr": "1 s"}
    protocol = short_protocol(inputs__bold=bold, runs__0__name="nf_1")
    lost = [*range(40), *range(300, 400)]
    run = record(folder / "sub-01/ses-01/01-nf_1", data, info, extras, lost, protocol)
    for participant in ("a-1", "a_1", "A1", "李"):
        place = folder / f"sub-{participant}/ses-día_2/03-only"
        record(place, participant=participant, session="día_2")
    export = export_bids(folder, folder / "bids é")
    return SimpleNamespace(out=folder / "bids é", data=data, lost=lost, run=run, export=export)


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """The export of a run with markers that look alike, and a head movement."""
    folder = tmp_path_factory.mktemp("marked")
    names = ["/cue/left/on", "/cue/right/on", ":cue:left:on", "S 1", "S  1"]
    names += ["/home/ann/left/go.png", "/home/ann/right/go.png"]
    extras = [SourceMarker(START + 0.3 * number, name) for number, name in enumerate(names, 1)]
    extras += [Volume(START + 1.1, "bold", 0, (800.0,), 0.1)]
    extras += [Volume(START + 2.1, "bold", 1, (900.0,), 2.5, has_moved=True)]
    protocol = short_protocol(inputs__bold={"kind": "roi", "channels": ["m1"], "tr": "1 s"})
    export_bids(record(folder / "run", extras=extras, protocol=protocol), folder / "bids")
    return folder / "bids"


def test_the_validator_finds_no_error(messy, tmp_path):
    assert validator_errors(messy.out) == []
    spoilt = shutil.copytree(messy.out, tmp_path / "spoilt")
    the(spoilt, "sub-01*_eeg.json").write_text("{}")
    assert validator_errors(spoilt)


def test_the_eeg_reads_back_within_a_tenth_of_a_microvolt(messy):
    raw = read_back(messy.out, "sub-01*")
    is_kept = np.isfinite(messy.data)
    is_kept[messy.lost] = False
    back = raw.get_data().T * np.array([1e6] * 10 + [1])

    assert np.abs(back - messy.data)[is_kept].max() < 0.1
    assert np.isfinite(back).all()
    assert (back[300:400] == back[299]).all() and (back[:40] == back[40]).all()
    assert raw.info["line_freq"] == 60


def test_every_event_is_on_its_sample(messy):
    raw = read_back(messy.out, "sub-01*")

    assert events_of(raw) == [
        (0, "BAD_ACQ_SKIP"),
        (0, "rest"),
        (100, "operator:note"),
        (250, "left"),
        (253, "stimulus:image:left.png"),
        (300, "BAD_ACQ_SKIP"),
        (350, "marker:in the gap"),
        (500, "schedule:paused"),
        (600, "BAD_NAN"),
        (750, "right"),
        (875, "marker:S 1"),
        (900, "marker::cue:left:on"),
    ]
    lengths = [each["duration"] * RATE for each in raw.annotations if "BAD" in each["description"]]
    assert lengths == pytest.approx([40, 100, 30])
    rows = {row["trial_type"]: row for row in table(the(messy.out, "sub-01*_events.tsv"))}
    assert (rows["left"]["hand"], rows["left"]["varied.value"]) == ("left", "'=1+1")
    assert rows["operator:note"]["detail"] == '\'=HYPERLINK("x") coughed twice'
    assert rows["BAD_NAN"]["detail"] == "CP1 FC2"


def test_channels_get_usable_names_types_and_status(messy):
    raw = read_back(messy.out, "sub-01*")

    assert raw.ch_names[:4] == ["FC1", "CP1", "FC2", "CP2"]
    assert raw.ch_names[4:] == ["Oz", "Oz-2", "ch7", "'=flat", "dead", "HEOG", "a_b"]
    assert raw.get_channel_types()[-3:] == ["eeg", "eog", "misc"]
    assert raw.info["bads"] == ["Oz", "'=flat", "dead"]
    assert table(the(messy.out, "sub-01*_channels.tsv"))[0]["original_name"] == "Fc1."


def test_signals_rois_and_answers(messy):
    run = read_run(messy.run)
    about, values = series(messy.out, "sub-01*signals")
    assert about["Columns"] == list(run.signals) and about["mu_left"]["Units"] == "µV^2"
    np.testing.assert_array_equal(values.T, list(run.signals.values()))
    times = about["StartTime"] + np.arange(len(values)) / about["SamplingFrequency"]
    np.testing.assert_allclose(times, run.time)

    expected = [[800, 790, 1.1, 2.5, 1], [np.nan] * 5, [802, 792, 3.1, np.nan, 0]]
    np.testing.assert_allclose(series(messy.out, "*roibold")[1], expected)
    assert table(the(messy.out, "*_beh.tsv")) == [
        {"question": "effort", "answer": "5"},
        {"question": "strategy", "answer": "'@fist"},
    ]


def test_ids_that_look_alike_stay_apart(messy):
    labels = {r["original_id"]: r["participant_id"] for r in table(messy.out / "participants.tsv")}

    assert list(labels.values()) == ["sub-01", "sub-A1", "sub-a1x2", "sub-a1x3", "sub-u674e"]
    assert "Participant a_1 is sub-a1x3." in messy.export.notes
    assert the(messy.out, "sub-A1*.vhdr").name == "sub-A1_ses-dia2_task-only_run-03_eeg.vhdr"
    assert make_labels(["a-1", "a1", "a1x2"]) == {"a1": "a1", "a1x2": "a1x2", "a-1": "a1x3"}


def test_sidecars_describe_every_column_and_nothing_names_this_computer(messy):
    for path in messy.out.rglob("*.tsv"):
        about = json.loads(path.with_suffix(".json").read_bytes())
        assert all(about[name]["Description"] for name in table(path)[0])
    for path in messy.out.rglob("*_physio.json"):
        about = json.loads(path.read_bytes())
        assert all(about[name]["Units"] for name in about["Columns"])
    texts = [p for p in messy.out.rglob("*") if p.is_file() and p.suffix not in (".eeg", ".gz")]
    words = "".join(path.read_text(encoding="utf-8") for path in texts)
    assert "数据" not in words and "Unspecified" not in words
    assert socket.gethostname() not in words.split()


@pytest.mark.parametrize(
    ("text", "safe"),
    [("-5", "-5"), ("-x", "'-x"), (r"see C:\a\b.txt", "see b.txt"), ("a/b/c", "a/b/c")],
)
def test_safe_text(text, safe):
    assert safe_text(text) == safe


@pytest.mark.parametrize(
    "text",
    [
        "/cue/left/on",
        "/run/1/start",
        "C3 /C4 were swapped for the first 1/2 of the run",
        "left / right / rest on 3/4/2026, see https://example.org/a/b.html",
    ],
)
def test_slashes_that_are_no_path_stay(text):
    assert safe_text(text) == text


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        ("/home/ann/a.edf has 1/2 of C3/C4", "a.edf has 1/2 of C3/C4"),
        ("in /mnt/lab/pilot for 1/2 of the run", "in pilot for 1/2 of the run"),
        ("/lab/Ann Smith/my data/left.png", "left.png"),
        ("/Users/Ann Smith/pilot", "pilot"),
        (r"D:\my data\ann\a.edf and \\server\share\b", "a.edf and b"),
        ("~/study/x, file:///home/ann/y and C:/ann/z", "x, y and z"),
    ],
)
def test_the_labs_folders_are_left_out(text, safe):
    assert safe_text(text) == safe


def test_distinct_markers_stay_distinct(marked):
    rows = [row for row in table(the(marked, "*_events.tsv")) if row["event_kind"] == "marker"]

    assert len({row["trial_type"] for row in rows}) == len({row["value"] for row in rows}) == 7
    assert [row["detail"] for row in rows[:2]] == ["/cue/left/on", "/cue/right/on"]
    assert "ann" not in str(rows)


def test_a_volume_rejected_for_motion_is_marked_and_not_analysed(marked):
    about, values = series(marked, "*roibold")

    assert about["Columns"] == ["m1", "volume.arrival", "volume.motion", "volume.rejected"]
    np.testing.assert_allclose(values[:, [0, 2, 3]], [[800, 0.1, 0], [900, 2.5, 1]])
    run = load_run(the(marked, "*_eeg.vhdr"), ReadOptions())
    np.testing.assert_array_equal(run.rois["bold"].values, [[800], [np.nan]])


@pytest.mark.parametrize(("dtype", "scale"), [("int32", 0.0223), ("float32", 1e6)])
def test_integers_and_volts(tmp_path, cli, dtype, scale):
    data = ((noise(4, 512.0) + 180_000) / scale).astype(dtype)
    run = record(tmp_path / "run", data, eeg_info(512.0, dtype=dtype, scale=scale))

    assert cli("export", run, "--bids", tmp_path / "out")[0] == 0

    raw = read_back(tmp_path / "out")
    assert np.abs(raw.get_data().T * 1e6 - data.astype(float) * scale).max() < 0.1
    assert (1536, "right") in events_of(raw)


def test_a_loss_of_precision_is_reported(tmp_path, cli):
    run = record(tmp_path / "run", noise(4) + np.array([0, 0, 0, 0, 2e7, 0]))

    status, output, _ = cli("export", run, "--bids", tmp_path / "out")

    assert status == 0 and output.count("float32") == 1 and "C3 reaches 20 V" in output


def test_a_damaged_run_is_left_out_and_a_killed_one_kept(tmp_path, cli):
    session, out = tmp_path / "ses-01", tmp_path / "out"
    damaged, killed, _ = (record(session / f"0{n}-only") / "run.xdf" for n in (1, 2, 3))
    content = damaged.read_bytes()
    middle = len(content) // 2
    damaged.write_bytes(content[:middle] + b"spoilt" + content[middle + 6 :])
    killed.write_bytes(content[:middle])

    status, output, errors = cli("export", session, "--bids", out)

    assert status == 1 and str(damaged) in errors and "2 runs of 1 participant." in output
    assert not list(out.rglob("*run-01*"))
    assert [row["complete"] for row in table(the(out, "*_scans.tsv"))] == ["false", "true"]
    back = read_back(out, "*run-02").get_data().T * 1e6
    np.testing.assert_allclose(back, read_run(killed).read_eeg().microvolts, atol=0.1)


def test_refusals_and_failures_leave_nothing_behind(tmp_path, cli, monkeypatch):
    run, out = record(tmp_path / "a/sub-01/ses-01/01-only"), tmp_path / "out"
    before = sorted(tmp_path.rglob("*"))

    def check(source, target, expected_status, message):
        status, _, errors = cli("export", source, "--bids", target)
        assert status == expected_status and message in errors

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    check(run, run, 2, "already holds run.xdf")
    check(run, run / "run.xdf", 2, "Choose another --bids")
    check(out, out, 2, "does not exist")
    monkeypatch.setattr("rtbci.bids.export.write_dataset", full_disk)
    check(run, out, 1, "No space left")
    assert sorted(tmp_path.rglob("*")) == before
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    check(tmp_path, out, 2, "both hold session 01 of participant 01")


def test_the_arm_shows_only_after_unblinding(tmp_path, cli):
    study, before, after = tmp_path / "study", tmp_path / "before", tmp_path / "after"
    actions.create("example", study)
    arm = actions.enrol(study, "p-1", ["hand=left"])[1].arm
    run = record(
        study / "sub-p-1/ses-01/01-only", participant="p-1", sham=Sham(source=ShamMode.OWN)
    )

    assert cli("export", run, "--bids", before)[0] == 0
    actions.unblind(study, "finished", None)
    assert cli("export", study, "--bids", after)[0] == 0

    row = {"participant_id": "sub-p1", "original_id": "p-1", "stratum_hand": "left"}
    assert table(before / "participants.tsv") == [row]
    assert table(after / "participants.tsv") == [row | {"group": arm}]
    assert not list(before.rglob("*levels*"))
    assert series(after, "*levels")[0]["Columns"] == ["y"]
    assert validator_errors(after) == []

    copy = shutil.copytree(run, tmp_path / "elsewhere" / "01-only")
    assert cli("export", copy, "--bids", tmp_path / "copy")[0] == 0
    assert not list((tmp_path / "copy").rglob("*levels*"))
    record(tmp_path / "stranger" / "01-only")
    shutil.rmtree(copy)
    status, _, errors = cli("export", tmp_path, "--bids", tmp_path / "mixed")
    assert status == 2 and "is no part of the study" in errors


def test_a_live_session_and_replays(tmp_path, cli):
    with Sender(noise(10).astype("float32")) as sender:
        fields = short_fields(runs__0__repeat=1)
        assert cli(*session_arguments(tmp_path, sender.source, fields))[0] == 0
    file = save_fif(tmp_path / "eeg_raw.fif", noise(10), labels=LABELS)
    rtbci.replay(short_protocol(), [file], tmp_path / "out" / "replays")
    out = tmp_path / "bids"

    assert cli("export", tmp_path / "out", "--bids", out)[0] == 0

    assert validator_errors(out) == []
    replayed = tmp_path / "out/replays/01-eeg_raw"
    for folder, pattern in ((run_folder(tmp_path), "sub-01*"), (replayed, "sub-replay*")):
        run, raw = read_run(folder), read_back(out, pattern)
        phases = {(event["sample"], event["trial_type"]) for event in run.events}
        assert phases and phases <= set(events_of(raw))
        is_kept = np.ones(raw.n_times, bool)
        for gap in run.summary["gaps"]:
            first = round(gap["onset"] * RATE)
            is_kept[first : first + round(gap["duration"] * RATE)] = False
        back = raw.get_data().T[is_kept] * 1e6
        np.testing.assert_allclose(back, run.read_eeg().microvolts, atol=0.1)
