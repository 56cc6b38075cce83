import mne
import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.analysis.cohort import find_people
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import with_common_channels
from rtbci.analysis.samples import to_grid
from rtbci.errors import InputError
from rtbci.files.markers import parse_marker_map
from rtbci.messages import MarkedBad, Samples, SourceMarker, Volume
from tests.bids.test_export import START, record
from tests.cleaning.artefacts import MARKER, STEPS, gradients
from tests.support import LABELS, MARKERS, eeg_info, noise, save_fif, short_protocol

CUES = [(0.0, "T0"), (1.0, "T1"), (2.0, "T0"), (3.0, "T2")]
MAPPED = ReadOptions(parse_marker_map(MARKERS))


def test_a_real_file_gives_mnes_samples_and_cues_without_its_padding(data):
    path = data / "eegmmidb" / "S007R04.edf"
    raw = mne.io.read_raw_edf(path, verbose="error")

    run = load_run(path, MAPPED)

    assert run.usable_parts() == [slice(0, raw.n_times - 80)]
    np.testing.assert_allclose(run.eeg[:, :-80], raw.get_data()[:, :-80] * 1e6, atol=1e-9)
    np.testing.assert_allclose([p.onset for p in run.phases], raw.annotations.onset, atol=1e-6)
    assert run.epoch(120, 4).shape == (64, 640)
    assert run.epoch(121, 4) is None and run.epoch(-1, 2) is None


def test_a_run_and_its_bids_export_load_alike(tmp_path, cli):
    data = noise(9)
    data[1000:1100] = np.nan
    bold = {"kind": "roi", "channels": ["left_m1"], "tr": "1 s"}
    (table := tmp_path / "roi.tsv").write_text("left_m1\n1\nn/a\n3\n")
    file = save_fif(tmp_path / "a_raw.fif", data)
    protocol = short_protocol(inputs__bold=bold)
    rtbci.replay(protocol, file, tmp_path / "runs", inputs={"bold": table})
    assert cli("export", tmp_path / "runs", "--bids", tmp_path / "bids")[0] == 0

    (own,), (exported,) = (find_people([tmp_path / name])[0] for name in ("runs", "bids"))
    ours, theirs = (load_run(person.files[0], ReadOptions()) for person in (own, exported))

    np.testing.assert_allclose(ours.eeg, data.T, atol=1e-9)
    data[999] = np.nan  # the export repeats it through the gap, so it looks like padding
    np.testing.assert_allclose(theirs.eeg, data.T, atol=1e-3)
    assert (theirs.name, theirs.phases) == (ours.name, ours.phases)
    assert ours.phases[1].values == {"hand": ours.phases[1].name}
    for run in (ours, theirs):
        np.testing.assert_array_equal(run.rois["bold"].values[:, 0], [1, np.nan, 3])


@pytest.mark.parametrize("saved", ["{}\t{}\t{}\n", "{},{},{}\r\n\r\n", " {} ; {} ; {} \r"])
def test_another_labs_bids_events_and_bad_channels(tmp_path, saved):
    folder = tmp_path / "sub-a" / "eeg"
    folder.mkdir(parents=True)
    raw = mne.io.RawArray(noise(4).T * 1e-6, mne.create_info(LABELS, 250, "eeg"), verbose="error")
    raw.export(folder / "sub-a_task-mi_eeg.edf", verbose="error")
    tables = {
        folder / "sub-a_task-mi_events.tsv": ["Onset duration trial_type", "2 n/a T2", "0.5 1 T1"],
        folder / "sub-a_task-mi_channels.tsv": ["name type status", "C3 EEG bad", "C4 EOG good"],
        tmp_path / "participants.tsv": ["participant_id age group", "sub-a 30 sham"],
    }
    for path, rows in tables.items():
        path.write_bytes("".join(saved.format(*row.split()) for row in rows).encode("utf-8-sig"))

    (person,), _ = find_people([tmp_path])
    run = load_run(person.files[0], MAPPED)

    assert (person.id, person.arm, run.name, run.labels) == ("a", "sham", "mi", LABELS[:4])
    assert [(p.name, p.onset, p.duration) for p in run.phases] == [
        ("left", 0.5, 1),
        ("right", 2, 2),
    ]


def test_fast_eeg_is_decimated_and_keeps_its_place_after_a_gap():
    times = np.arange(6000) / 1000
    data = np.sin(2 * np.pi * 10 * times)[:, None] * np.arange(1.0, 7)
    data[:, 4], data[:, 5] = np.nan, 3000
    kept = (times < 2) | (times >= 3)
    records = [MarkedBad((0,)), Samples(times[kept], data[kept])]

    grid = to_grid(records, eeg_info(1000), {}, "test")

    assert (grid.rate, grid.labels, grid.eeg.shape) == (200, LABELS[1:4], (3, 1200))
    assert np.isnan(grid.eeg[:, 400:600]).all() and "FC1, C3, C4" in grid.notes[0]
    np.testing.assert_allclose(grid.eeg[:, 700:1000], grid.eeg[:, 100:400], atol=1e-4)
    assert grid.seconds_at(4.0) == pytest.approx(4.0, abs=0.005)


def test_a_scanners_gradients_are_cleaned_as_they_were_live():
    info = replace(eeg_info(1000), clean=STEPS[:1])
    data = noise(12, 1000) + gradients(12_000, 6, 1000, tr=1.0)
    markers = [SourceMarker(float(second), MARKER) for second in range(12)]

    grid = to_grid([*markers, Samples(np.arange(12_000) / 1000, data)], info, {}, "test")

    assert np.isnan(grid.eeg[:, :200]).all()
    assert grid.eeg[:, -400:].std() < noise(12, 1000).std() < data.std() / 10


@pytest.mark.parametrize(("name", "warnings"), [("Response/R128", 1), ("R128", 1), ("T1", 0)])
def test_a_scanners_eeg_that_nothing_cleans_is_flagged(name, warnings):
    markers = [SourceMarker(float(second), name) for second in range(3)]

    grid = to_grid([*markers, Samples(np.arange(750) / 250, noise(3))], eeg_info(250), {}, "test")

    assert sum("no artefacts were removed" in note for note in grid.notes) == warnings


def test_an_exports_volume_markers_are_read_from_its_events(tmp_path):
    file = save_fif(tmp_path / "sub-a_task-mi_eeg.fif", noise(3))
    rows = "".join(f"{second}\tmarker:R128\tmarker\n" for second in range(3))
    (tmp_path / "sub-a_task-mi_events.tsv").write_text(f"onset\ttrial_type\tevent_kind\n{rows}")

    assert "volume markers" in load_run(file, ReadOptions()).notes[0]


def test_runs_are_pooled_on_the_channels_that_they_share(tmp_path):
    data = noise(4)
    first = save_fif(tmp_path / "a_raw.fif", data, markers=CUES)
    other = save_fif(tmp_path / "b_raw.fif", data[:, 4::-1], 250, ["c3", *LABELS[3::-1]], CUES)
    slow = save_fif(tmp_path / "c_raw.fif", data, 160, markers=CUES)
    runs = [load_run(path, MAPPED) for path in (first, other, slow)]

    a, b = with_common_channels(runs[:2])

    np.testing.assert_array_equal(a.eeg, b.eeg)
    assert a.labels == b.labels == LABELS[:5] and "left out C4" in a.notes[0]
    with pytest.raises(InputError, match="only at one rate"):
        with_common_channels(runs)


def test_folders_are_participants_and_no_file_counts_twice(tmp_path):
    for name in ("ann", "bo"):
        (tmp_path / name).mkdir()
        file = save_fif(tmp_path / name / "a_raw.fif", noise(1))

    people, _ = find_people([tmp_path / "ann", tmp_path / "bo", file])

    assert [(person.id, len(person.files)) for person in people] == [("ann", 1), ("bo", 1)]
    with pytest.raises(InputError, match="names no participant"):
        find_people([tmp_path / "ann", file])
    with pytest.raises(InputError, match="Did you mean 'a_raw'"):
        find_people([file], ["a_rw"])


def test_a_run_keeps_its_role_and_when_the_scanner_saw_the_head_move(tmp_path):
    bold = {"kind": "roi", "channels": ["left_m1"], "tr": "1 s"}
    volumes = [Volume(START + n + 1.1, "bold", n, (800.0,), 2.5, n == 2) for n in (0, 2)]
    protocol = short_protocol(inputs__bold=bold, runs__0__role="transfer")

    run = load_run(record(tmp_path / "a", extras=volumes, protocol=protocol) / "run.xdf", MAPPED)

    assert (run.role, run.moved) == ("transfer", ((1, 3),))
