"""`rtbci analyse whole-brain`, against nilearn used directly and against effects put in."""

import json
import shutil
import tarfile

import nibabel
import numpy as np
import pytest
from nilearn.glm.first_level import FirstLevelModel
from nilearn.glm.second_level import non_parametric_inference
from scipy.ndimage import gaussian_filter

from rtbci.analysis.whole_brain.group import group_map
from rtbci.analysis.whole_brain.maps import ActivationMap
from tests.analysis.fmri_studies import (
    AFFINE,
    MOTION,
    PEAK,
    PEAK_MM,
    TR,
    coupled_run,
    events,
    write_scan,
)
from tests.bids.test_export import record, the
from tests.support import LABELS, noise, save_fif, short_fields, write_yaml

pytestmark = pytest.mark.filterwarnings("ignore:.*mask was given at masker creation")


@pytest.fixture
def analyse(tmp_path, cli):
    def run(*options, source="bids", images=("--fmriprep", tmp_path / "fmriprep")):
        out = tmp_path / "out"
        arguments = (tmp_path / source, *images, "--out", out, *options)
        status, told, error = cli("analyse", "whole-brain", *arguments)
        results = json.loads((out / "results.json").read_bytes()) if out.exists() else None
        return status, " ".join((told + error).split()), results

    return run


def test_the_first_level_is_nilearns(tmp_path, analyse):
    image, mask, table = write_scan(tmp_path, "01", percent=2, seed=0)
    status, told, results = analyse()

    model = FirstLevelModel(
        TR, 0.5, "spm + derivative + dispersion", high_pass=1 / 128, mask_img=mask, smoothing_fwhm=8
    )
    confounds = table[MOTION].assign(jolt=1.0 * (table.framewise_displacement > 1))
    task = events(80).query("trial_type != 'Rest'").assign(trial_type="task")
    expected = model.fit(image, task, confounds).compute_contrast("task")
    found = nibabel.load(the(tmp_path / "out", "sub-01_*_z.nii.gz"))
    np.testing.assert_allclose(found.get_fdata(), expected.get_fdata(), atol=1e-3)
    own = results["participants"]["01"]
    (cluster,) = own["maps"][0]["clusters"]
    assert status == 0 and own["runs"][0]["left_out"] == 1
    assert np.abs(np.subtract(cluster["ras_mm"], PEAK_MM)).max() <= 4
    effect = nibabel.load(the(tmp_path / "out", "*_effect.nii.gz")).get_fdata()
    assert effect[PEAK] == pytest.approx(2 * (6 / np.hypot(6, 8 / 2.355)) ** 3, abs=0.2)  # smoothed
    assert "<b>grasp against rest shows 1 candidate cluster" in told
    assert "no test of significance" in told and not own["maps"][0]["is_significance_test"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<b>grasp" not in page and "is above" not in page and "p &lt; 0.05" not in page


def test_a_group_of_six_with_one_damaged_image(tmp_path, analyse):
    images = [write_scan(tmp_path, f"0{n}", 1.5 + n / 10, seed=n, count=60)[0] for n in range(7)]
    images[6].write_bytes(images[6].read_bytes()[:5000])

    status, told, results = analyse("--permutations", 500)

    (found,) = results["group"]
    assert status == 1 and "sub-06" in told and found["participants"] == 6
    assert found["is_significance_test"] and "above rest in 1 cluster, at p < 0.05" in told
    (cluster,) = found["clusters"]
    assert np.abs(np.subtract(cluster["ras_mm"], PEAK_MM)).max() <= 8
    effects = sorted((tmp_path / "out").glob("sub-*_effect.nii.gz"))
    design = events(60).iloc[:6][["duration"]] / 20
    mask = next((tmp_path / "fmriprep").rglob("*mask.nii"))
    expected = non_parametric_inference(
        effects, design_matrix=design, mask=mask, n_perm=500, random_state=0
    )
    kept = nibabel.load(the(tmp_path / "out", "group_*_thresholded.nii.gz")).get_fdata() > 0
    assert kept.sum() == cluster["voxels"]
    assert (expected.get_fdata()[kept] > -np.log10(0.05)).all()


def noise_maps(count, rng):
    brain = np.ones((8, 8, 8), bool)
    effects = [gaussian_filter(rng.normal(size=brain.shape), 2) for _ in range(count)]
    return [ActivationMap("x", "nf", "task", 1, e, e, 0, brain, AFFINE, "MNI") for e in effects]


def test_the_groups_threshold_holds_on_noise():
    rng = np.random.default_rng(0)
    maps = [group_map(noise_maps(8, rng), 200, seed) for seed in range(25)]

    assert sum(each.statistic.max() > each.threshold for each in maps) <= 4
    assert sum(each.statistic.max() > 1.9 for each in maps) > 12  # uncorrected, with 7 df
    assert not group_map(noise_maps(4, rng), 200, 0).is_tested


def test_runs_of_one_name_are_joined_and_noise_shows_nothing(tmp_path, analyse):
    for run in (1, 2):
        write_scan(tmp_path, "01", percent=0, seed=run, name=f"task-nf_run-{run}")

    status, told, results = analyse()

    assert status == 0 and "against rest shows no cluster" in told
    assert results["participants"]["01"]["maps"][0]["runs"] == 2
    z = nibabel.load(the(tmp_path / "out", "*_z.nii.gz")).get_fdata()
    assert 0.7 < z.std() < 1.5


def test_bad_input_is_named(tmp_path, analyse):
    image, mask, _ = write_scan(tmp_path, "01", percent=2, seed=0)
    for options, words in [
        (("--rest", "baseline"), "Name the rest with --rest"),
        (("--tasks", "grasp"), "Did you mean '<b>grasp'"),
        (("--skip", 40), "has 40 after skipping 40"),
        (("--runs", "n"), "no run is called 'n'"),
        (("--smoothing", "nan"), "Give 0 to 20 mm"),
    ]:
        status, told, results = analyse(*options)
        assert (status, results) == (2, None) and words in told
    assert "no images were found" in analyse(images=())[1]
    image.with_suffix(".json").write_text('{"RepetitionTime": 1}')
    assert "has a TR of 2 s" in analyse()[1]
    image.with_suffix(".json").unlink()
    mask.unlink()
    assert "whole output" in analyse()[1]


def test_scans_that_a_lab_numbered_by_task_are_not_guessed_at(tmp_path, analyse):
    record(tmp_path / "data/02-only")
    for run in (1, 2):
        write_scan(tmp_path, "01", percent=0, seed=run, name=f"task-only_run-{run}", count=40)

    assert "not clear whether" in analyse(source="data")[1]
    shutil.rmtree(tmp_path / "fmriprep/sub-01")
    assert "no preprocessed image in MNI space" in analyse(source="data")[1]


def write_visual_run(data, root):
    """The real run's design as a BIDS data set, and its scanner files. Return their folder."""
    with tarfile.open(data / "mri/visual-run/dicom.tar.xz") as archive:
        archive.extractall(root, filter="data")
    (func := root / "bids/sub-01/func").mkdir(parents=True)
    (func / "sub-01_task-nf_bold.json").write_text('{"RepetitionTime": 1.97}')
    blocks = events(150).assign(onset=np.arange(15) * 19.7, duration=19.7)
    blocks.to_csv(func / "sub-01_task-nf_events.tsv", sep="\t", index=False)
    return root / "dicom"


def test_a_real_run_is_active_at_the_peak_of_its_reference(data, tmp_path, analyse):
    folder = write_visual_run(data, tmp_path)
    for file in sorted(folder.iterdir())[75:]:  # half is enough, and quicker
        file.unlink()
    table = tmp_path / "bids/sub-01/func/sub-01_task-nf_events.tsv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:8]))

    status, _, results = analyse("--skip", 5, images=("--volumes", f"nf={folder}"))

    image = nibabel.load(the(tmp_path / "out", "*_thresholded.nii.gz"))
    voxel = np.linalg.solve(image.affine, (-20.3, -62, -1.5, 1))[:3].round().astype(int)
    assert status == 0 and image.get_fdata()[tuple(voxel)] > 4
    (found,) = results["participants"]["01"]["maps"]
    assert (image.get_fdata() > 0).sum() < found["voxels_tested"] / 50


def test_a_journal_gives_its_phases_to_both_analyses(tmp_path, analyse, cli):
    made = coupled_run(0, coupling=-1, count=100, rate=100)
    eeg = np.nan_to_num(np.tile(made.eeg.T, 3)) + noise(200, 100) / 10
    cues = [(phase.onset, phase.name) for phase in made.phases]
    file = save_fif(tmp_path / "nf.fif", eeg, 100, ("C3", "C4", *LABELS[:4]), cues)
    rois = np.nan_to_num(made.rois["bold"].values)
    np.savetxt(tmp_path / "rois.tsv", rois, delimiter="\t", header="left\tright", comments="")
    bold = {"kind": "roi", "channels": ["left", "right"], "tr": "2 s"}
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(inputs__bold=bold, update_rate="2 Hz"))
    given = ("--markers", "Rest=rest,<b>grasp=right", "--input", f"bold={tmp_path / 'rois.tsv'}")
    assert cli("replay", protocol, file, *given, "--out", tmp_path / "data")[0] == 0
    write_scan(tmp_path, "replay", percent=2, seed=0, name="task-only_run-01", count=100)

    assert "right against rest shows 1 candidate cluster" in analyse(source="data")[1]
    coupling = ("coupling", tmp_path / "data", "--channels", "C3", "--out", tmp_path / "coupling")
    assert "left falls when the 8–12 Hz power at C3 rises" in cli("analyse", *coupling)[1]
