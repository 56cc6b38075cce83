"""The cleaned EEG and the confounds, as MNE, mne-bids and nilearn read them."""

import json
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from mne_bids import get_bids_path_from_fname, read_raw_bids
from nilearn.interfaces.fmriprep import load_confounds
from scipy.signal import welch

import rtbci
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.bids.export import export_bids
from rtbci.cleaning.cleaner import Cleaner
from rtbci.messages import Volume
from tests.bids.test_export import START, record, table, the
from tests.cleaning.artefacts import MARKER, STEPS, gradients
from tests.cleaning.test_runs import write_rig
from tests.support import noise, save_fif, short_fields, short_protocol, write_yaml

RATE, TR, TWITCH = 1000, 0.5, slice(15_000, 15_100)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    eeg = np.random.default_rng(0).normal(0, 10, (20 * RATE, 6))
    dirty = eeg + gradients(len(eeg), 6, RATE, TR)
    dirty[TWITCH] += np.random.default_rng(1).normal(0, 3000, (100, 6))
    cues = [(0, "rest"), (8, "left"), (12.345, "a, b"), (13, "Stimulus/S  2"), (16, "right")]
    markers = [*cues, *((time, MARKER) for time in np.arange(0, 20, TR))]
    file = save_fif(folder / "scan_raw.fif", dirty, RATE, markers=markers)
    return SimpleNamespace(file=file, rig=write_rig(folder, STEPS[:1]), eeg=eeg, dirty=dirty)


def good_part(raw):
    """In µV, with NaN where MNE would leave it out."""
    return raw.get_data(reject_by_annotation="NaN", verbose="error").T * 1e6


def assert_is_cleaned(raw, scan):
    good = good_part(raw)
    assert np.isnan(good[:RATE]).all() and np.isnan(good[TWITCH]).all()
    assert np.isfinite(good).mean() > 0.7
    assert np.nanstd(good - scan.eeg[: len(good)]) < 5 < 100 < np.std(scan.dirty - scan.eeg)


@pytest.mark.parametrize("name", ["clean.vhdr", "clean é.v2.fif"])
def test_a_file_is_cleaned_and_keeps_its_markers(scan, tmp_path, cli, name):
    out = tmp_path / "new" / name
    status, told, _ = cli("clean", scan.file, "--rig", scan.rig, "--out", out)
    raw = mne.io.read_raw(out, verbose="error")

    assert status == 0 and "of 20 s is clean" in " ".join(told.split())
    assert raw.n_times == len(scan.eeg)
    assert_is_cleaned(raw, scan)
    onsets = {
        each["description"].removeprefix("Comment/"): each["onset"] for each in raw.annotations
    }
    assert [onsets[key] for key in ("a, b", "Stimulus/S  2", MARKER)] == pytest.approx(
        [12.345, 13, 19.5]
    )
    analysed = load_run(out, ReadOptions({"rest": "rest", "left": "left"}))
    assert analysed.epoch(0, 1) is None and analysed.epoch(14.5, 1) is None
    assert analysed.epoch(10, 2).std() < 10


def test_bad_input_writes_nothing(scan, tmp_path, cli):
    def refusal(out, steps=STEPS[:1]):
        status, _, error = cli(
            "clean", scan.file, "--rig", write_rig(tmp_path, steps), "--out", out
        )
        assert status
        return " ".join(error.split())

    (tmp_path / "mine.eeg").write_text("mine")
    assert "mine.eeg exists" in refusal(tmp_path / "mine.vhdr")
    assert "nothing is overwritten" in refusal(scan.file)
    assert "must end in .vhdr" in refusal(tmp_path / "a.edf")
    assert "no `clean` steps" in refusal(tmp_path / "a.fif", ())
    wrong = refusal(tmp_path / "a.fif", [{"kind": "gradient", "marker": "V1"}])
    assert "no part of it could be cleaned" in wrong and "V1" in wrong
    assert "--rig is missing" in cli("clean", scan.file, "--out", tmp_path / "a.fif")[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.eeg", "rig.yaml"]


def test_a_file_without_eeg_is_refused_for_that_reason(cli, data, tmp_path):
    rig = write_rig(tmp_path, [{"kind": "gradient"}])
    file = data / "in-scanner" / "inscanner_ecg.vhdr"
    status, _, error = cli("clean", file, "--rig", rig, "--out", tmp_path / "a.fif")
    assert status == 2 and "none of its channels is an EEG electrode" in " ".join(error.split())


def test_a_run_gives_the_samples_that_its_signals_saw(scan, tmp_path, monkeypatch):
    seen, apply = [], Cleaner.apply

    def watched(self, samples, times, first):
        is_clean = apply(self, samples, times, first)
        seen.append(samples * (1 if is_clean else np.nan))
        return is_clean

    protocol = write_yaml(tmp_path / "p.yaml", short_fields(update_rate="10 Hz"))
    markers = {name: name for name in ("rest", "left", "right")}
    with monkeypatch.context() as patch:
        patch.setattr(Cleaner, "apply", watched)
        (run,) = rtbci.replay(protocol, scan.file, tmp_path / "r", rig=scan.rig, markers=markers)
    raw = run.to_mne()

    np.testing.assert_allclose(good_part(raw), np.concatenate(seen)[: raw.n_times], atol=1e-9)
    np.testing.assert_allclose(good_part(run.to_mne(cleaned=False)), scan.dirty, atol=1e-6)

    export_bids(tmp_path / "r", tmp_path / "bids")
    derived = tmp_path / "bids/derivatives/rtbci"
    header = the(derived, "*_desc-clean_eeg.vhdr")
    assert_is_cleaned(mne.io.read_raw(header, verbose="error"), scan)
    with_sidecars = read_raw_bids(get_bids_path_from_fname(header), verbose="error")
    assert_is_cleaned(with_sidecars, scan)
    assert "left" in with_sidecars.annotations.description
    (source,) = json.loads(header.with_suffix(".json").read_bytes())["Sources"]
    as_received = mne.io.read_raw(tmp_path / "bids" / source.split(":")[2], verbose="error")
    np.testing.assert_allclose(good_part(as_received), scan.dirty, atol=0.1)
    assert json.loads(the(derived, "dataset_*.json").read_bytes())["DatasetType"] == "derivative"


def test_real_gradients_are_gone_from_the_file(data, tmp_path, cli):
    source = mne.io.read_raw(data / "in-scanner/inscanner_ecg.vhdr", verbose="error")
    source.crop(30, 90).save(tmp_path / "ecg_raw.fif", verbose="error")
    both = np.tile(source.get_data().T * 1e6, 2)
    markers = zip(source.annotations.onset - 30, source.annotations.description, strict=True)
    file = save_fif(tmp_path / "a_raw.fif", both, 1000, ("C3", "ECG"), list(markers))
    rig = write_rig(tmp_path, STEPS[:1])
    assert cli("clean", file, "--rig", rig, "--out", tmp_path / "b.vhdr")[0] == 0

    good = good_part(mne.io.read_raw(tmp_path / "b.vhdr", verbose="error"))[:, 0]
    is_good = np.isfinite(good)
    before, after = (welch(each[is_good], 1000)[1][15:].sum() for each in (both[:, 0], good))
    assert is_good.mean() > 0.6 and after < before / 100


@pytest.mark.filterwarnings("ignore:.*high_pass")
def test_nilearn_reads_the_confounds(tmp_path):
    six = np.random.default_rng(0).normal(0, 0.1, (8, 6))
    volumes = [
        Volume(START + n / 2 + 0.4, "bold", n, (800.0,), 3.0 if n == 5 else 0.1, n == 5, tuple(row))
        for n, row in enumerate(six.tolist())
        if n != 2
    ]
    protocol = short_protocol(inputs__bold={"kind": "roi", "channels": ["m1"], "tr": "500 ms"})
    export_bids(
        record(tmp_path / "run", noise(4), extras=volumes, protocol=protocol), tmp_path / "b"
    )
    path = the(tmp_path / "b/derivatives", "*_timeseries.tsv")
    image = str(path).replace("confounds_timeseries.tsv", "preproc_bold.nii.gz")

    found, kept = load_confounds(
        image, ("motion", "scrub"), motion="basic", scrub=0, fd_threshold=1, demean=False
    )

    six[2] = six[1]
    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    np.testing.assert_allclose(found[names], six)
    assert kept.tolist() == [0, 1, 2, 3, 4, 6, 7]
    flags = [(row["motion_outlier00"], row["motion_outlier01"]) for row in table(path)]
    assert [n for n, pair in enumerate(flags) if "1" in pair] == [2, 5]
