"""Masks from other spaces, on nilearn's brain moved and distorted in a known way."""

import json
from contextlib import ExitStack
from dataclasses import replace

import nibabel
import numpy as np
import pytest
from nilearn import datasets

from rtbci.errors import InputError
from rtbci.report.sessions.rois import localizer_parts
from rtbci.scanner.live_run import LiveRun
from rtbci.scanner.localizer import centre_of
from rtbci.scanner.mask_files import read_mask
from rtbci.scanner.orders import MaskOrder, MaskSet, Measured, PrepareReading
from rtbci.scanner.placing import place_masks
from rtbci.scanner.reading import read_file
from rtbci.scanner.realign import pose_of, smooth
from rtbci.scanner.template import mni_template
from rtbci.scanner.volume import NO_SERIES, VolumeImage, sample, transform, voxel_centres
from rtbci.signals.inputs import RoiInput
from rtbci.simulator.head import anatomy
from rtbci.sources.base import SourceContext
from rtbci.sources.fmri.folder.source import FolderSettings
from tests.sources.test_folder import planned

SITES = {"left_amygdala": (-23, -5, -18), "right_m1": (38, -22, 56), "v1": (-8, -88, 2)}
FSL = np.array([[-2.0, 0, 0, 90], [0, 2, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1]])
SLICES = np.array([[-3.0, 0, 0, 110], [0, 3, 0, -90], [0, 0, 4, -85], [0, 0, 0, 1]])
POSE = pose_of(np.array([9, 32, -25, 0.25, -0.08, 0.12]))


def to_mni(points, is_distorted=True):
    """Undo a turn and a shift, a smaller brain, and a distortion along y of up to 3 mm."""
    at = transform(np.linalg.inv(POSE), points)
    if is_distorted:
        at /= [0.9, 0.94, 0.87]
        at[..., 1] += 3 * np.sin(at[..., 2] / 30) * np.cos(at[..., 0] / 40)
    return at


def scanned(is_distorted=True):
    """A functional volume: fluid is bright and white matter dark, with shading and noise."""
    maps = datasets.load_mni152_gm_template(), datasets.load_mni152_wm_template()
    grey, white = (image.get_fdata(dtype=np.float32)[::2, ::2, ::2] for image in maps)
    affine = maps[0].affine @ np.diag([2, 2, 2, 1])
    grid = VolumeImage(NO_SERIES, 1, np.zeros((68, 76, 40), np.float32), SLICES)
    at = to_mni(voxel_centres(grid), is_distorted)
    brain = sample(mni_template(), at) > 0.1
    tissue = VolumeImage(NO_SERIES, 1, smooth(200 * grey + 450 * white, affine, 3), affine)
    voxels = brain * (1200 - sample(tissue, at)) * (1 + at[..., 1] / 400)
    voxels += np.random.default_rng(0).normal(0, 25, voxels.shape)
    return replace(grid, voxels=np.abs(voxels).astype(np.float32))


def save(path, voxels, affine, code="scanner"):
    image = nibabel.Nifti1Image(np.asarray(voxels, np.float32), affine)
    image.set_sform(affine, code)
    image.to_filename(path)
    return path


@pytest.fixture(scope="module")
def volume():
    return scanned()


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    points = transform(FSL, np.moveaxis(np.indices((91, 109, 91)), 0, 3))
    balls = (np.linalg.norm(points - site, axis=3) <= 8 for site in SITES.values())
    labels = sum(label * ball for label, ball in enumerate(balls, 1))
    return save(tmp_path_factory.mktemp("atlas") / "Lovelace.nii", labels, FSL, "mni")


def test_mni_masks_land_within_5_mm_and_are_shown_once(volume, atlas, tmp_path):
    rois = {name: {"file": str(atlas), "labels": n} for n, name in enumerate(SITES, 1)}
    rois["right_sphere"] = {"mni": SITES["left_amygdala"], "radius": "8 mm"}
    reference = save(tmp_path / "epi.nii", volume.voxels, volume.affine)
    settings = FolderSettings(source="folder", path="export", rois=rois, reference=str(reference))
    with ExitStack() as cleanup:
        request = RoiInput(kind="roi", channels=list(rois), tr="2 s")
        source = settings.open_roi(SourceContext("rig", "", cleanup), request)
        picture = source.picture_to_approve(tmp_path)
        assert source.picture_to_approve(tmp_path) is None
        source.prepare(planned("NF", "ball"), tmp_path)

    folder = picture.path.parent
    placed = json.loads((folder / "rois.json").read_text())["rois"]
    for name, site in (SITES | {"right_sphere": SITES["left_amygdala"]}).items():
        mask = nibabel.load(folder / placed[name]["mask"])
        landed = to_mni(centre_of(mask.get_fdata() > 0, mask.affine))
        assert np.linalg.norm(landed - site) < 5
    [warning] = [line for line in picture.lines if line.startswith("Warning")]
    assert "right_sphere is in the left hemisphere" in warning
    assert not any(b"Lovelace" in path.read_bytes() for path in folder.iterdir())
    how, *_, chart = localizer_parts("NF", folder, "masks")
    assert "MNI template was registered" in how and chart.figure.axes[0].images


def test_a_mask_on_an_anatomical_scan_follows_the_head(tmp_path):
    t1, site = mni_template(), SITES["right_m1"]
    ball = np.linalg.norm(voxel_centres(t1) - site, axis=3) <= 8
    elsewhere = pose_of(np.array([5, -10, 20, -0.1, 0, 0]))
    mask = MaskOrder(save(tmp_path / "m1.nii", ball, elsewhere @ t1.affine))
    masks = MaskSet({"m1": mask}, save(tmp_path / "t1.nii", t1.voxels, elsewhere @ t1.affine))

    found = place_masks(masks, scanned(is_distorted=False))

    assert centre_of(found.rois["m1"], SLICES) == pytest.approx(
        transform(POSE, np.array(site)), abs=2
    )


@pytest.mark.parametrize("wrong", ["noise", "phantom", "back to front", "thin slab"])
def test_a_registration_that_failed_is_refused(volume, rng, wrong):
    changes = {
        "noise": {"voxels": rng.rayleigh(50, volume.voxels.shape).astype(np.float32)},
        "phantom": {"voxels": anatomy(voxel_centres(volume) - (10, 20, -10)).astype(np.float32)},
        "back to front": {"affine": np.diag([-1, -1, 1, 1]) @ SLICES},
        "thin slab": {"voxels": volume.voxels[:, :, 24:32]},
    }
    masks = MaskSet({"m1": MaskOrder(centre_mm=SITES["right_m1"], radius_mm=8)})
    with pytest.raises(InputError, match="the MNI template could not be registered"):
        place_masks(masks, replace(volume, **changes[wrong]))


def test_the_visual_peak_of_a_real_run_is_in_the_templates_visual_cortex(visual_folder):
    [first] = read_file(next(visual_folder.rglob("*000006.dcm")))
    found = place_masks(MaskSet({"v1": MaskOrder(centre_mm=SITES["v1"], radius_mm=8)}), first)

    to_template = np.linalg.inv(found.registrations["mni"].matrix)
    x, y, z = transform(to_template, np.array([-20.3, -62.0, -1.5]))
    assert -35 < x < -5 and y < -70 and -25 < z < 20
    assert not found.doubts


@pytest.mark.parametrize(
    ("code", "affine", "given", "space"),
    [
        ("mni", SLICES, None, "mni"),
        ("scanner", FSL, None, "mni"),
        ("aligned", SLICES, None, "scanner"),
        ("mni", FSL, "scanner", "scanner"),
        ("talairach", SLICES, "mni", "mni"),
    ],
)
def test_a_masks_space_is_told_by_its_header_or_its_grid(tmp_path, code, affine, given, space):
    path = save(tmp_path / "mask.nii", np.ones((91, 109, 91)), affine, code)
    assert read_mask(MaskOrder(path, given), "roi", has_anatomy=False).space == space


def test_a_localizer_picks_the_best_voxels_within_a_mask(volume, rng, tmp_path):
    inside, t_map = np.zeros(volume.voxels.shape), rng.normal(size=volume.voxels.shape)
    inside[30:36, 30:36, 20:24] = 1
    t_map[30:32, 30, 20], t_map[40, 40, 20] = 8, 12
    masks = MaskSet({"roi": MaskOrder(save(tmp_path / "m.nii", inside, SLICES), voxels=3)})

    found = place_masks(masks, volume, t_map)

    assert sorted(t_map[found.rois["roi"]])[1:] == [8, 8]
    assert "1 of the 3 voxels of roi have t below 3" in found.doubts[0]


@pytest.mark.parametrize("is_same_head", [True, False])
def test_volumes_unlike_the_reference_give_no_value(volume, tmp_path, is_same_head):
    (export := tmp_path / "export").mkdir()
    reference, reports = save(tmp_path / "epi.nii", volume.voxels, SLICES), []
    masks = {"roi": save(tmp_path / "mask.nii", volume.voxels > 900, SLICES)}
    run = LiveRun(PrepareReading(export, 2.0, 0, 9, masks, reference, (), "all"), reports.append)
    run.numbering.begin(0.0, 0)
    today = np.roll(volume.voxels, 4, axis=1) if is_same_head else volume.voxels[:, :, ::-1] ** 0.1
    save(export / "1.nii", today, SLICES)
    run.step(2.5)
    run.step(3.1)

    [measured] = [report for report in reports if isinstance(report, Measured)]
    assert np.isfinite(measured.means[0]) == is_same_head
    assert any("could not be realigned" in str(each) for each in reports) != is_same_head
    lines = run.save_rois(tmp_path / "masks")
    assert any("unlike the reference" in line for line in lines) != is_same_head
    assert (tmp_path / "masks/rois.png").is_file()
    save(export / "2.nii", volume.voxels, SLICES)
    run.step(4.5)
    run.step(5.1)
    assert np.isfinite(reports[-1].means[0])


@pytest.mark.parametrize(
    ("mask", "more", "message"),
    [
        ({"labels": 7}, {}, "no voxel with the label 7"),
        ({"threshold": 3}, {}, "Lower its `threshold`"),
        ({"space": "anatomy"}, {}, "Give that scan's file as `anatomy`"),
        ({}, {"voxels": 30}, "put `voxels` into each"),
        ({"voxels": 30}, {"reference": "epi.nii"}, "`voxels` needs a localizer"),
    ],
)
def test_a_wrong_mask_is_refused_at_once(atlas, mask, more, message):
    rois = {"roi": {"file": str(atlas), **mask}}
    settings = FolderSettings(source="folder", path="export", rois=rois, **more)
    with ExitStack() as cleanup, pytest.raises(InputError, match=message):
        request = RoiInput(kind="roi", channels=["roi"], tr="2 s")
        settings.open_roi(SourceContext("rig", "", cleanup), request)


def test_a_talairach_mask_is_refused(tmp_path):
    path = save(tmp_path / "mask.nii", np.ones((5, 5, 5)), SLICES, "talairach")
    with pytest.raises(InputError, match="says Talairach, which rtbci cannot register"):
        read_mask(MaskOrder(path), "roi", has_anatomy=False)


def test_an_mni_mask_without_a_scan_to_place_it_on_gives_no_feedback(atlas, tmp_path):
    settings = FolderSettings(source="folder", path=str(tmp_path), rois={"roi": str(atlas)})
    with ExitStack() as cleanup:
        request = RoiInput(kind="roi", channels=["roi"], tr="2 s")
        source = settings.open_roi(SourceContext("rig", "", cleanup), request)
        assert source.check()[0] is False
        with pytest.raises(InputError, match="a `reference` to place the masks on"):
            source.prepare(planned("NF", "ball"), tmp_path)
        source.prepare(planned("rest"), tmp_path)
        assert source.is_localizing
