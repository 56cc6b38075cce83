import json

import nibabel
import numpy as np
import pytest

from rtbci.scanner.glm import task_response
from rtbci.scanner.realign import pose_of
from rtbci.scanner.volume import transform
from rtbci.simulator.head import anatomy

HEAD = pose_of(np.array([11, 20, -8, 0.1, 0, 0.12]))  # off centre, and turned
HAND = np.array([-38.0, -5, 42])
BLOCKS = ("--tr", 2, "--blocks", "11-20,31-40")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """An ellipsoid with a left hand area, and stronger responses on the right and at the back."""
    folder, shape = tmp_path_factory.mktemp("run"), (48, 56, 36)
    affine = np.diag([-4.0, 4, 4, 1])
    affine[:3, 3] = 100, -92, -76
    at = transform(np.linalg.inv(HEAD) @ affine, np.moveaxis(np.indices(shape), 0, 3))
    head = anatomy(at)
    sites = [(HAND, 40), ((40, 10, 35), 60), ((-20, -65, 0), 80)]
    active = sum(size * np.exp(-((at - site) ** 2).sum(axis=3) / 50) for site, size in sites)
    rng = np.random.default_rng(0)
    for number, level in enumerate(task_response([(11, 20), (31, 40)], 2, np.arange(50) * 2 + 1)):
        voxels = head + level * active + rng.normal(0, 5, shape)
        image = nibabel.Nifti1Image(voxels.astype(np.float32), affine)
        image.header["descrip"] = "Lovelace"
        if number != 24:
            image.to_filename(folder / f"Lovelace-{number}.nii")
    return folder


def test_the_hand_area_and_its_mirror_are_found(cli, run, tmp_path):
    status, output, _ = cli("localize", run, "--out", tmp_path, "--tr", 2)

    found = json.loads((tmp_path / "rois.json").read_text())
    assert (status, found["missing_volumes"]) == (0, [25])
    assert found["blocks"] == [[11, 20], [31, 40]]
    assert "volumes 25" in output and "weak" not in output
    for side, site in (("left", HAND), ("right", HAND * [-1, 1, 1])):
        mask = nibabel.load(tmp_path / found["rois"][side]["mask"])
        voxels = np.argwhere(mask.get_fdata())
        assert list(np.ptp(voxels, axis=0) + 1) == [9, 9, 3]
        centre = transform(mask.affine, voxels.mean(axis=0))
        assert centre == pytest.approx(transform(HEAD, site), abs=4)
    assert not any(b"Lovelace" in file.read_bytes() for file in tmp_path.iterdir())

    status, _, errors = cli("localize", run, "--out", tmp_path, *BLOCKS)
    assert status == 2 and "nothing is overwritten" in errors


def test_the_best_voxels_are_those_with_the_highest_t(cli, run, tmp_path):
    cli("localize", run, "--out", tmp_path, *BLOCKS, "--search", "all", "--voxels", 20)

    affine = nibabel.load(tmp_path / "t-map.nii").affine
    t, best, left, right = (
        nibabel.load(tmp_path / f"{name}.nii").get_fdata()
        for name in ("t-map", "roi-best", "roi-left", "roi-right")
    )
    assert best.sum() == left.sum() == right.sum() == 20
    assert t[best > 0].min() >= t[best == 0].max()
    on_left, on_right = (
        transform(np.linalg.inv(HEAD) @ affine, np.argwhere(roi)) for roi in (left, right)
    )
    assert on_left[:, 0].max() < 0
    assert on_right.mean(axis=0) == pytest.approx(on_left.mean(axis=0) * [-1, 1, 1], abs=2)


def test_a_wrong_design_is_warned_of(cli, run, tmp_path):
    status, output, _ = cli("localize", run, "--out", tmp_path, "--tr", 2, "--blocks", "3-5,43-45")

    assert status == 0 and "The peak is weak" in output


def test_the_visual_peak_of_a_real_run(cli, visual_folder, tmp_path):
    design = ("--skip", 5, "--blocks", ",".join(f"{n}-{n + 9}" for n in range(11, 140, 20)))
    cli("localize", visual_folder, "--out", tmp_path, *design, "--search", "all")

    found = json.loads((tmp_path / "rois.json").read_text())
    assert found["peak_t"] > 12
    assert found["peak_ras_mm"] == pytest.approx([-20.3, -62.0, -1.5], abs=3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "hold no TR"),
        (("--tr", 2000), "in seconds"),
        (("--tr", "nan"), "in seconds"),
        (("--tr", 2, "--skip", 45), "5 volumes after skipping 45"),
        (("--tr", 2, "--blocks", "41-60"), "runs to volume 60"),
        (("--tr", 2, "--blocks", "1-50"), "too little task or rest"),
        (("--blocks", "11-20,15-30"), "do not overlap"),
        (("--voxels", "0"), "not a number of voxels"),
        (("--skip", "-1"), "not a number of volumes"),
    ],
)
def test_a_bad_design_is_refused_and_nothing_written(cli, run, tmp_path, arguments, message):
    status, _, errors = cli("localize", run, "--out", tmp_path / "rois", *arguments)

    assert status == 2 and message in errors
    assert not (tmp_path / "rois").exists()
