"""BIDS data sets as input: inheritance, the fMRI run, and tables as people save them."""

import json
import random

import mne
import numpy as np
import pybv
import pytest

import rtbci
from rtbci.analysis.batch import cache_key
from rtbci.analysis.bids_input import groups
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.api.opening import open_recording
from rtbci.errors import InputError
from rtbci.files.bids.layout import find_recordings
from rtbci.files.bids.recording import read_events, with_sidecars
from rtbci.files.hints import NO_HINTS
from rtbci.files.readers import read_recording
from rtbci.recompute.data_sets import by_subject
from tests.files.test_fuzz import ROUNDS, damage

RATE = 100
EVENTS = "onset\tduration\ttrial_type\n0.5\t2\tRest\n2.5\t1.5\tTask-ME\n5\tn/a\tRest\n"
CUES = "Rest=rest,Task-ME=move"


def protocol(**inputs):
    power = {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz", "window": "1 s"}
    phases = [{"name": name, "duration": "2 s"} for name in ("rest", "move")]
    return {
        "format": 1,
        "name": "p",
        "inputs": {"eeg": {"kind": "eeg"}, **inputs},
        "signals": {"mu": power},
        "trials": {"t": {"phases": phases}},
        "runs": [{"name": name, "trial": "t"} for name in ("pre", "post")],
    }


def add_eeg(root, subject="a", task="pre", codes=None):
    """Write 10 s of EEG, with `codes` as (sample, code)."""
    folder, stem = root / f"sub-{subject}" / "eeg", f"sub-{subject}_task-{task}_eeg"
    data = np.random.default_rng(0).normal(0, 1e-5, (3, 10 * RATE))
    pybv.write_brainvision(
        data=data,
        sfreq=RATE,
        ch_names=["C3", "C4", "Cz"],
        fname_base=stem,
        folder_out=folder,
        events=codes and np.array(codes),
    )
    return folder / f"{stem}.vhdr"


def phases(run):
    rows = [line.split("\t") for line in (run.folder / "events.tsv").read_text().splitlines()]
    return [(float(row[0]), float(row[1]), row[2]) for row in rows[1:]]


@pytest.fixture
def root(tmp_path):
    (root := tmp_path / "set").mkdir()
    (root / "dataset_description.json").write_text("{}")
    (root / "task-pre_events.tsv").write_text(EVENTS)
    return root


def test_events_are_inherited_and_the_nearest_table_counts(root, tmp_path):
    first = add_eeg(root)
    own = add_eeg(root, "b").with_name("sub-b_task-pre_events.tsv")
    own.write_text("onset\tduration\ttrial_type\n1\t0\tRest\n3\t0\tTask-ME\n")

    a, b = rtbci.replay(protocol(), root, tmp_path / "out", markers=CUES)

    assert phases(a) == [(0.5, 2, "rest"), (2.5, 1.5, "move"), (5, 5, "rest")]
    assert phases(b) == [(1, 2, "rest"), (3, 7, "move")]
    assert [run.folder.parent.name for run in (a, b)] == ["sub-a", "sub-b"]
    loaded = load_run(first, ReadOptions({"Rest": "rest", "Task-ME": "move"}))
    assert [(p.onset, p.duration, p.name) for p in loaded.phases] == phases(a)


def test_tasks_stand_for_the_runs_of_their_names(root, tmp_path):
    for task in ("post", "pre"):
        add_eeg(root, task=task)
    (root / "task-post_events.tsv").write_text("onset\ttrial_type\n1\tREST\n4\tmove\n")

    pre, post = rtbci.replay(protocol(), root / "sub-a", tmp_path / "out")

    assert "are not the protocol's phases" in str(pre.summary["run"]["notes"])
    assert phases(post) == [(1, 3, "rest"), (4, 6, "move")]
    with pytest.raises(InputError, match=r"neither a task.*Did you mean 'post'"):
        rtbci.replay(protocol(), root, tmp_path / "out", runs=["posst"])


def test_the_files_own_markers_can_still_be_named(root):
    file = add_eeg(root, codes=[(100, 7), (300, 8)])
    loaded = load_run(file, ReadOptions({"S7": "rest", "S8": "move"}))
    assert [(p.name, round(p.onset, 6)) for p in loaded.phases] == [("rest", 1), ("move", 3)]


def test_the_fmri_run_gives_its_tr_and_the_origin_of_shared_events(root, tmp_path):
    add_eeg(root, codes=[(sample, 128) for sample in range(200, 1000, 100)])
    (func := root / "sub-a" / "func").mkdir()
    (func / "sub-a_task-pre_bold.json").write_text("{}")
    (root / "task-pre_bold.json").write_text(json.dumps({"RepetitionTime": 1}))
    (table := tmp_path / "roi.tsv").write_text("m1\n" + "100\n" * 8)

    def replay(tr, **inputs):
        bold = {"kind": "roi", "channels": ["m1"], "tr": tr}
        return rtbci.replay(protocol(bold=bold), root, tmp_path / "o", markers=CUES, inputs=inputs)

    (run,) = replay("1 s", bold=table)

    assert [onset for onset, _, _ in phases(run)] == [2.5, 4.5, 7]
    assert "from the first volume, 2 s into" in str(run.summary["run"]["notes"])
    with pytest.raises(InputError, match="has a TR of 1 s, but the protocol's input 'bold' has 2"):
        replay("2 s", bold=table)
    with pytest.raises(InputError, match=r"not its images.*--input bold="):
        replay("1 s")


@pytest.mark.parametrize(
    ("volumes", "first", "words"),
    [(range(200, 1000, 100), 2.5, "from the first volume"), ([200], 0.5, "no marker for each")],
)
def test_shared_events_are_known_without_the_func_folder(root, volumes, first, words):
    file = add_eeg(root, codes=[(sample, 128) for sample in volumes])
    (root / "task-pre_bold.json").write_text('{"RepetitionTime": 1}')
    loaded = load_run(file, ReadOptions())
    assert loaded.phases[0].onset == pytest.approx(first)
    assert words in str(loaded.notes)


def test_a_new_inherited_table_outdates_a_cached_analysis(root):
    files = [add_eeg(root)]
    before = cache_key("erd", ReadOptions(), ReadOptions(), files)
    (root / "derivatives").mkdir()
    assert cache_key("erd", ReadOptions(), ReadOptions(), files) == before
    (root / "sub-a" / "sub-a_events.tsv").write_text(EVENTS)
    assert cache_key("erd", ReadOptions(), ReadOptions(), files) != before


def test_an_export_replays_to_the_same_signal_and_phases(root, tmp_path, cli):
    pytest.importorskip("mne_bids")
    (first,) = rtbci.replay(protocol(), add_eeg(root), tmp_path / "first", markers=CUES)
    assert cli("export", tmp_path / "first", "--bids", tmp_path / "export")[0] == 0

    (second,) = rtbci.replay(protocol(), tmp_path / "export", tmp_path / "second")

    assert phases(second) == phases(first)
    np.testing.assert_allclose(second.signals["mu"], first.signals["mu"], rtol=1e-4)


def test_a_data_set_without_eeg_says_what_it_holds(root, tmp_path):
    (func := root / "sub-a" / "func").mkdir(parents=True)
    (func / "sub-a_task-pre_bold.json").write_text("{}")
    with pytest.raises(InputError, match="no EEG recording, only 1 fMRI run"):
        rtbci.replay(protocol(), root, tmp_path / "out")


def test_a_data_set_by_mne_bids_is_read_as_mne_bids_reads_it(tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    info = mne.create_info(["C3", "C4", "Cz", "X1"], RATE, ["eeg", "eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, (4, 1000)), info, verbose=False)
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([1, 3.25, 6], [2, 1.5, 3], ["rest", "move", "rest"]))
    place = mne_bids.BIDSPath("01", "2", "pre", run="01", datatype="eeg", root=tmp_path)
    place = mne_bids.write_raw_bids(
        raw, place, format="BrainVision", allow_preload=True, verbose="error"
    )
    for suffix in ("events", "channels"):
        next(tmp_path.rglob(f"*_{suffix}.tsv")).rename(tmp_path / "sub-01" / f"sub-01_{suffix}.tsv")
    theirs = mne_bids.read_raw_bids(place, verbose="error")

    (file,) = by_subject([tmp_path])["01"]
    ours = load_run(file, ReadOptions(None))

    events = [(a["onset"], a["duration"], a["description"]) for a in theirs.annotations]
    assert [(p.onset, p.duration, p.name) for p in ours.phases] == events
    assert list(ours.labels) == theirs.pick("eeg", exclude="bads").ch_names == ["C3", "C4"]


def test_events_of_one_type_can_be_named_by_their_value(root, tmp_path):
    file = add_eeg(root)
    table = "onset\tduration\ttrial_type\tvalue\n1\t0\tstimulus\t11\n4\t0\tstimulus\t12\n"
    (root / "task-pre_events.tsv").write_text(table)
    markers = {"stimulus/11": "rest", "12": "move"}

    (run,) = rtbci.replay(protocol(), file, tmp_path / "out", markers=markers)

    assert phases(run) == [(1, 3, "rest"), (4, 6, "move")]
    assert [phase.name for phase in load_run(file, ReadOptions(markers)).phases] == ["rest", "move"]


@pytest.mark.parametrize(
    ("starts", "order", "is_doubted"),
    [
        (("2024-03-01 10:05:00", "2024-03-01T09:30:00"), ["b", "a"], False),
        (("2024-03-01T09:05:00Z", "2024-03-01T10:00:00+02:00"), ["b", "a"], False),
        (("31/01/2024 10:00", "01/02/2024 10:00"), ["a", "b"], True),
        (("2024-03-01T10:05:00", "n/a"), ["a", "b"], True),
        (("n/a", "n/a"), ["a", "b"], False),
    ],
)
def test_recordings_are_ordered_by_starts_that_leave_no_doubt(root, starts, order, is_doubted):
    files = {task: add_eeg(root, task=task) for task in "ab"}
    rows = [f"eeg/{file.name}\t{start}" for file, start in zip(files.values(), starts, strict=True)]
    (root / "sub-a" / "sub-a_scans.tsv").write_text("\n".join(["filename\tacq_time", *rows]))

    assert find_recordings(root) == [files[task] for task in order]
    notes = open_recording(files["a"], NO_HINTS, None).sidecars.notes
    assert ("not put in order of time" in str(notes)) == is_doubted


def test_sessions_go_by_number_and_a_recording_in_two_formats_counts_once(root):
    for session, suffix in [(10, "edf"), (2, "edf"), (2, "vhdr")]:
        (folder := root / "sub-a" / f"ses-{session}" / "eeg").mkdir(parents=True, exist_ok=True)
        (folder / f"sub-a_ses-{session}_eeg.{suffix}").touch()
    names = [file.name for file in by_subject([root])["a"]]
    assert names == ["sub-a_ses-2_eeg.vhdr", "sub-a_ses-10_eeg.edf"]


def test_a_group_in_two_spellings_is_one_group(root):
    (root / "participants.tsv").write_text(
        "participant_id;Group\nsub-a;Sham.\nsub-b;sham\nc;sham\n"
    )
    assert groups(root) == dict.fromkeys("abc", "sham")


def test_channels_that_are_in_doubt_are_named(root):
    (root / "channels.tsv").write_text(
        "name\ttype\tstatus\nC3\teeg.\tok\nC4\tEGG\tgood\nCzz\tEEG\tbad\n"
    )
    recording = open_recording(add_eeg(root), NO_HINTS, None)
    assert recording.info.is_eeg == (True, False, True)
    for words in (":2: the status 'ok'", ":3: the type 'EGG'", "no channel Czz", "no row for Cz."):
        assert words in " ".join(recording.sidecars.notes)


def test_inherited_channels_with_spaces_quotes_and_a_capital_extension(root):
    table = "name   type   status\n'C3'   EEG   good\n'C4’   ECG   good\n'Cz'   EEG   BAD\n"
    (root / "task-pre_channels.TSV").write_text(table, encoding="utf-8")
    assert open_recording(add_eeg(root), NO_HINTS, None).info.is_eeg == (True, False, False)


@pytest.mark.parametrize(
    "content",
    [
        EVENTS.encode("utf-16"),
        EVENTS.replace("\n", "\r\n\t\t\r\n").encode("utf-8-sig"),
        EVENTS.replace("\t", ";").replace(".", ",").encode(),
        EVENTS.replace("\t", ",").replace("\n", "\r").encode(),
        EVENTS.replace("\t", "\xa0\t").encode("cp1252"),
        EVENTS.replace("onset\tduration\ttrial_type", "Onset (s)\tDURATION\tTrial Type").encode(),
        f"The onset of each block\n\n{EVENTS}".encode(),
        EVENTS.replace("0.5", "0,5").replace("2.5", "2,5").encode(),
    ],
    ids=range(8),
)
def test_events_in_each_way_to_save_them(tmp_path, content):
    (path := tmp_path / "events.tsv").write_bytes(content)
    notes = []
    events = [event[:3] for event in read_events(path, notes)]
    assert (events, notes) == ([(0.5, 2, "Rest"), (2.5, 1.5, "Task-ME"), (5, 0, "Rest")], [])


@pytest.mark.parametrize("row", ["1709285400.5\t2", "1\t1e308"])
def test_a_time_that_no_recording_has_is_refused(tmp_path, row):
    (path := tmp_path / "events.tsv").write_text(f"onset\tduration\n{row}\n")
    with pytest.raises(InputError, match=r"events.tsv:2: .* count from the first sample"):
        read_events(path, [])


def test_damaged_events_give_a_result_or_a_message(tmp_path):
    path = tmp_path / "events.tsv"
    for round_ in range(5 * ROUNDS):
        path.write_bytes(damage(EVENTS.encode(), random.Random(round_)))
        try:
            events = read_events(path, [])
        except InputError as error:
            assert str(error).startswith(str(path)), round_
        else:
            assert all(np.isfinite(event.onset + event.duration) for event in events), round_


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("task-pre_channels.tsv", "name\ttype\tunits\tstatus\nC4\tEEG\tµV\tbad\n"),
        ("sub-a/sub-a_scans.tsv", "filename\tacq_time\na_eeg.vhdr\t2024-03-01T10:05:00Z\n"),
        ("task-pre_eeg.json", '{"SamplingFrequency": 100, "TaskName": "pre"}'),
        ("task-pre_bold.json", '{"RepetitionTime": 1.0}'),
    ],
    ids=["channels", "scans", "eeg", "bold"],
)
def test_a_damaged_sidecar_gives_a_result_or_a_message(root, name, content):
    recording = read_recording(add_eeg(root), NO_HINTS)
    (func := root / "sub-a" / "func").mkdir()
    (func / "sub-a_task-pre_bold.json").write_text("{}")
    for round_ in range(2 * ROUNDS):
        (root / name).write_bytes(damage(content.encode(), random.Random(round_)))
        try:
            assert find_recordings(root) == [recording.path]
            assert len(with_sidecars(recording).sidecars.events) == 3
        except InputError as error:
            assert str(error).startswith(str(root / name)), round_
