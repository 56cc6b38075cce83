from dataclasses import replace

import mne
import nibabel
import numpy as np
import pytest

from rtbci.analysis.batch import as_plain
from rtbci.analysis.connectivity import ConnectivityOptions, analyse, combine
from rtbci.analysis.connectivity.forest import cross_validate, fixed
from rtbci.analysis.connectivity.measures import edge_mask
from rtbci.analysis.connectivity.region_names import read_names
from rtbci.analysis.connectivity.sources import source_plv
from rtbci.analysis.connectivity.trials import cut_trials
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.errors import InputError
from rtbci.montage.atlas import parcels_of, read_atlas
from rtbci.montage.lead_field import lead_field
from rtbci.montage.parcels import patches
from rtbci.report.connectivity import make_page
from tests.analysis.test_connectivity import RATE, rhythm

CAP = tuple(mne.channels.make_standard_montage("biosemi32").ch_names)
PLACES = {  # MNI; the first two are coupled
    "left hand": (-40, -22, 54),
    "right parietal": (38, -62, 42),
    "right hand": (40, -22, 54),
    "left parietal": (-38, -62, 42),
    "left frontal": (-34, 34, 28),
    "right frontal": (34, 34, 28),
}
CENTRES = np.array(list(PLACES.values()), float)
AFFINE = np.array([[-4, 0, 0, 90], [0, 4, 0, -126], [0, 0, 4, -72], [0, 0, 0, 1.0]])  # x is flipped


@pytest.fixture(scope="module")
def head():
    return lead_field()


@pytest.fixture(autouse=True)
def coarse_grid(head, monkeypatch):
    parts = {"positions": head.positions[::3], "depth": head.depth[::3], "gain": head.gain[:, ::3]}
    monkeypatch.setattr(
        "rtbci.analysis.connectivity.sources.lead_field", lambda _: replace(head, **parts)
    )


def on_spheres(electrodes, places):
    """Return radial dipoles' maps in MNE's four spheres, which share nothing with our head."""
    centre = np.array([0, -0.018, 0.002])
    rays = electrodes / 1000 - centre
    points = centre + 0.095 * rays / np.linalg.norm(rays, axis=1, keepdims=True)
    montage = mne.channels.make_dig_montage(dict(zip(CAP, points, strict=True)), coord_frame="head")
    with mne.use_log_level("error"):
        info = mne.create_info(list(CAP), RATE, "eeg").set_montage(montage)
        outwards = places / 1000 - centre
        outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
        space = mne.setup_volume_source_space(pos={"rr": places / 1000, "nn": outwards})
        forward = mne.make_forward_solution(info, None, space, mne.make_sphere_model(centre, 0.095))
    maps = np.einsum("epk,pk->ep", forward["sol"]["data"].reshape(len(CAP), -1, 3), outwards)
    return maps / maps.std()


def planted(maps, trials=30, seed=0):
    """Six rhythms, of one power throughout. In `right`, the second follows the first by 20 ms."""
    rng = np.random.default_rng(seed)
    names = rng.permutation(["left", "right"] * (trials // 2)).tolist()
    sources = rhythm(rng, (len(PLACES), 500 * trials))
    is_coupled = np.repeat(np.array(names) == "right", 500)
    sources[1, is_coupled] = np.roll(sources[0], 2)[is_coupled]
    eeg = 10 * maps @ sources + rng.normal(0, 10, (len(CAP), 500 * trials))
    phases = tuple(LoadedPhase(name, 5.0 * number, 5.0) for number, name in enumerate(names))
    return LoadedRun("run", "", "run.edf", eeg, CAP, RATE, phases)


@pytest.fixture(scope="module")
def run(head):
    return planted(on_spheres(head.of(CAP).electrodes, CENTRES))


def balls(labels=range(1, 7), centres=CENTRES):
    points = nibabel.affines.apply_affine(AFFINE, np.moveaxis(np.indices((46, 55, 46)), 0, -1))
    volume = np.zeros(points.shape[:3], np.float32)
    for label, centre in zip(labels, centres, strict=True):
        volume[np.linalg.norm(points - centre, axis=-1) < 12] = label
    return volume


def save(path, volume, affine=AFFINE):
    kind = nibabel.MGHImage if path.suffix == ".mgz" else nibabel.Nifti1Image
    kind(volume, affine).to_filename(path)
    return path


def test_coupling_is_found_between_its_regions_of_an_atlas(run, tmp_path):
    names = tmp_path / "names.csv"
    names.write_text("\n".join(f"{n},{name}" for n, name in enumerate(PLACES, 1)))
    options = ConnectivityOptions(
        trees=25, atlas=save(tmp_path / "balls.nii.gz", balls()), atlas_names=names
    )
    result = as_plain(analyse([replace(run, labels=(*CAP[:-1], "E77"))], options))

    assert list(result["accuracy"])[-1] == "source_plv"
    assert result["sources"]["regions"] == list(PLACES)
    assert np.argmax(result["importance"]["edges"]["source_plv"]) == 1  # the first with the second
    left, right = np.array(result["connectivity"]["source_plv"])
    assert np.argwhere(right - left > 0.3).tolist() == [[0, 1], [1, 0]]
    assert "signals leave out E77" in result["notes"][0]

    people = {"1": result, "2": result | {"channels": result["channels"][::-1]}}
    group = combine(people, {}, options) | {"participants": people, "options": vars(options)}
    np.testing.assert_array_equal(group["connectivity"]["source_plv"], [left, right])
    page = make_page(as_plain(group))
    assert "PLV between 6 regions of the atlas" in " ".join(page.findings)
    edges = next(each for each in page.exhibits() if each.name == "source-top-edges")
    assert edges.rows[0][:2] == ["left hand", "right parietal"]


def test_coupling_is_found_at_its_patches_and_shuffled_labels_sit_at_chance(run):
    options, rng = ConnectivityOptions(trees=7), np.random.default_rng(0)
    trials = cut_trials([run], options)
    sources = source_plv(trials, options)
    mask = edge_mask(210, is_directed=False)
    rows = sources.plv[:, mask]
    change = rows[trials.classes == 1].mean(axis=0) - rows[trials.classes == 0].mean(axis=0)
    a, b, c, d = np.linalg.norm(sources.parcels.centres - CENTRES[:4, None], axis=2).argmin(axis=1)
    changes = np.zeros(mask.shape)
    changes[mask] = change

    assert np.mean(change > changes[a, b]) < 0.02  # leakage lifts the edges around it as high
    assert abs(changes[d, c]) < changes[a, b] / 4  # its mirror image
    assert cross_validate(fixed(rows), trials.classes, options).accuracy > 0.85
    shuffled = [
        cross_validate(fixed(rows), rng.permutation(trials.classes), options) for _ in range(5)
    ]
    assert np.mean([score.accuracy for score in shuffled]) == pytest.approx(0.5, abs=0.12)
    assert sources.independent == 31


def test_patches_are_compact_apart_and_the_same_in_any_order_of_the_grid(head):
    found = patches(head)
    turned = patches(replace(head, positions=head.positions[::-1], depth=head.depth[::-1]))
    rows = np.concatenate(found.members)

    assert found.names == turned.names
    assert len(set(found.names)) == 210
    assert len(set(rows)) == len(rows)
    assert np.sum(found.centres[:, 0] < 0) == 105
    for own, centre in zip(found.members, found.centres, strict=True):
        assert np.linalg.norm(head.positions[own] - centre, axis=1).max() < 30


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (CAP[:8], "needs 16 channels .* there are 8. Record with more"),
        (("C3", *(f"E{n}" for n in range(31))), "there are 1. None is known for E0, .* --labels"),
    ],
)
def test_too_few_placed_channels_are_refused(run, labels, message):
    few = replace(run, labels=labels, eeg=run.eeg[: len(labels)], phases=run.phases[:20])
    with pytest.raises(InputError, match=message):
        analyse([few], ConnectivityOptions(sources=True))


def test_freesurfers_cortex_is_named_and_carried_to_mni(head, tmp_path):
    shifted = AFFINE + np.outer([0, 30, 0, 0], [0, 0, 0, 1])
    file = save(tmp_path / "aparc+aseg.mgz", balls([1024, 2008, 2024, 1008, 2, 1000]), shifted)
    assert "taken to be in MNI" in read_atlas(file).notes[0]
    (tmp_path / "transforms").mkdir()
    (tmp_path / "transforms" / "talairach.xfm").write_text(
        "MNI Transform File\n\nTransform_Type = Linear;\nLinear_Transform =\n"
        "1 0 0 0\n0 1 0 -30\n0 0 1 0;\n"
    )
    found = parcels_of(read_atlas(file), head)

    assert found.names[1::2] == ("ctx-lh-precentral", "ctx-rh-precentral")
    np.testing.assert_allclose(found.centres, CENTRES[[3, 0, 1, 2]], atol=3)


@pytest.mark.parametrize(
    ("volume", "affine", "message"),
    [
        (balls() / 7, AFFINE, "not whole numbers"),
        (balls().clip(0, 1), AFFINE, "has 1 region"),
        (np.zeros((4, 4, 4, 2)), AFFINE, "4 × 4 × 4 × 2"),
        (balls(), None, "no orientation"),
        (balls(), np.diag([4, 4, 4, 1.0]), "another space"),
    ],
)
def test_what_is_no_atlas_is_refused(head, tmp_path, volume, affine, message):
    with pytest.raises(InputError, match=message):
        parcels_of(read_atlas(save(tmp_path / "atlas.nii", volume, affine)), head)


def test_a_cut_atlas_and_a_wrong_table_are_refused_and_gaps_in_a_table_noted(tmp_path):
    file = save(tmp_path / "atlas.nii.gz", balls())
    assert "off by one" in read_atlas(file, dict(enumerate(PLACES))).notes[0]
    with pytest.raises(InputError, match="names none of its labels"):
        read_atlas(file, {2001: "Precentral_L"})
    file.write_bytes(file.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        read_atlas(file)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1,Área L\n2,Área R", "utf-8"),
        ("Atlas 3;;\r\n\r\nName;Lobe;ID\r\nÁrea L;F;1\r\n;;\r\nÁrea R;F;2\r\n", "cp1252"),
        ("index\tabbreviation\tname\n1\tL\tÁrea L\n2\tR\tÁrea R\n", "utf-16"),
        (',label,region\n0,1.0,"Área L"\n1,2.0,"Área R"\n', "utf-8-sig"),
        ("1 Área L 2001\r2 Área R 2002\r", "utf-8"),
        ("#No. Label Name: R G B A\n1   Área L  25 5 25 0\n2   Área R  25 100 40 0\n", "utf-8"),
        ('  1  255 0 0  1 1 1  "Área L"\n  2  0 255 0  1 1 1  "Área R"\n', "utf-8"),
        ("Área L,1\nÁrea R,2\n", "utf-8"),
    ],
)
def test_names_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "names").write_bytes(text.encode(encoding))

    assert read_names(tmp_path / "names") == {1: "Área L", 2: "Área R"}


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no row has"), ("1,a\n1,b\n", ":2: label 1"), ("<?xml version", "not a table")],
)
def test_what_names_nothing_is_refused(tmp_path, text, message):
    (tmp_path / "names").write_text(text)
    with pytest.raises(InputError, match=message):
        read_names(tmp_path / "names")
