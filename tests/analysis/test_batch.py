import json
from dataclasses import dataclass

from pybv import write_brainvision

from rtbci.analysis.batch import AnalysisJob, analyse_all, attempt
from rtbci.analysis.cohort import ParticipantFiles
from rtbci.analysis.loading import ReadOptions
from rtbci.report.page import Page, Section, Table
from tests.support import LABELS, MARKERS, free_port, noise, save_fif

CUES = [(4.0 * number, ("T0", "T2")[number % 2]) for number in range(21)]


@dataclass(frozen=True)
class Options:
    gain: float = 1.0


def test_a_result_is_kept_until_a_file_or_an_option_changes(tmp_path):
    calls, file = [], save_fif(tmp_path / "a_raw.fif", noise(2))

    def spread(runs, options):
        calls.append(options)
        return {"spread": options.gain * runs[0].eeg.std()}

    def analysed(options):
        work, people = (
            AnalysisJob(spread, options, ReadOptions()),
            [ParticipantFiles("a", None, [file])],
        )
        ((_, attempt),) = analyse_all(work, people, tmp_path / "cache", 1, None)
        return attempt.result["spread"]

    first = analysed(Options())
    assert analysed(Options()) == first and len(calls) == 1
    assert analysed(Options(2)) == 2 * first
    file.unlink()
    save_fif(file, noise(3, seed=1))
    assert analysed(Options()) != first


def test_the_cache_knows_files_with_other_names(tmp_path):
    events, calls = [{"onset": 100, "description": 1}], []
    options = {"sfreq": 250, "ch_names": list(LABELS), "folder_out": tmp_path, "events": events}
    write_brainvision(data=1e-6 * noise(2).T, fname_base="a", **options)
    header, markers = tmp_path / "a.vhdr", (tmp_path / "a.vmrk").rename(tmp_path / "cues.vmrk")
    header.write_bytes(header.read_bytes().replace(b"a.vmrk", b"cues.vmrk"))
    (table := tmp_path / "weights.txt").write_text("1")

    def first_cue(runs, options):
        calls.append(options)
        return {"found": [runs[0].phases[0].onset, table.read_text()]}

    def analysed():
        work = AnalysisJob(first_cue, Options(), ReadOptions())
        people = [ParticipantFiles("a", None, [header])]
        ((_, attempt),) = analyse_all(work, people, tmp_path / "cache", 1, None)
        return attempt.result["found"]

    assert analysed() == analysed() == [0.4, "1"] and len(calls) == 1
    markers.write_bytes(markers.read_bytes().replace(b",101,", b",201,"))
    assert analysed() == [0.8, "1"]
    table.write_text("22")
    assert analysed() == [0.8, "22"]


def test_a_dask_cluster_agrees_with_one_process_and_a_bad_file_stops_nobody(tmp_path, cli):
    folders = [tmp_path / name for name in ("ann", "bo", "cy")]
    for seed, folder in enumerate(folders):
        folder.mkdir()
        (folder / "broken.edf").write_bytes(b"not EEG")
        if folder.name != "cy":
            save_fif(folder / "a_raw.fif", noise(84, 100, seed=seed), 100, markers=CUES)

    def analysed(out, *how):
        arguments = [*folders, "--markers", MARKERS, "--out", tmp_path / out, *how]
        status, _, errors = cli("analyse", "activation", *arguments)
        assert status == 1 and errors.count("broken.edf") == 3
        return json.loads((tmp_path / out / "results.json").read_text())

    alone = analysed("alone", "--jobs", 1)

    assert list(alone["participants"]) == ["ann", "bo"]
    assert analysed("dask", "--jobs", 2, "--cluster", "local") == alone


def test_a_cluster_that_is_not_there_gets_a_message(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("rtbci.analysis.batch.CONNECT_SECONDS", 0.2)
    file, address = save_fif(tmp_path / "a_raw.fif", noise(1)), f"tcp://127.0.0.1:{free_port()}"

    status, _, errors = cli("analyse", "features", file, "--out", tmp_path, "--cluster", address)

    assert status == 2 and "no dask scheduler answers" in errors


def test_a_copy_of_a_run_counts_once(tmp_path):
    eeg = noise(2)
    copies = {"a": eeg, "b": noise(2, seed=1), "exported": eeg.round(1)}
    files = [save_fif(tmp_path / f"{name}_raw.fif", data) for name, data in copies.items()]

    result = attempt(
        AnalysisJob(lambda runs, _: {"runs": len(runs)}, Options(), ReadOptions()), files
    ).result

    assert result["runs"] == 2
    assert result["notes"] == [f"{files[2]} is left out: it holds the same EEG as {files[0]}."]


def test_a_second_analysis_removes_the_files_of_the_first_and_no_others(tmp_path, cli, monkeypatch):
    def make_page(results):
        table = Table(f"seed-{results['options']['seed']}", "", ["x"], [[1]])
        return Page("", "", [], [Section("", [table])])

    monkeypatch.setattr("rtbci.analysis.features.analyse", lambda runs, options: {})
    monkeypatch.setattr("rtbci.report.features.make_page", make_page)
    file, out = save_fif(tmp_path / "a_raw.fif", noise(1)), tmp_path / "out"
    out.mkdir()
    (out / "mine.tsv").touch()

    for seed in (1, 2):
        assert cli("analyse", "features", file, "--out", out, "--seed", seed)[0] == 0

    assert {path.name for path in out.glob("*.tsv")} == {"mine.tsv", "seed-2.tsv"}


def test_folders_of_one_name_are_not_pooled_as_one_participant(tmp_path, cli):
    folders = [tmp_path / name / "eeg" for name in ("ann", "bo")]
    for folder in folders:
        folder.mkdir(parents=True)
        (folder / "a.edf").touch()

    status, _, errors = cli("analyse", "features", *folders, "--out", tmp_path / "out")

    assert status == 2 and "would both be participant 'eeg'" in errors
