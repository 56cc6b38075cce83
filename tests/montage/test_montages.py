import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import mne
import nibabel
import numpy as np
import pytest

from rtbci.api.montages import open_montage
from rtbci.errors import InputError
from rtbci.montage.anatomy import LAYERS, default_anatomy, on_scalp, subject_anatomy
from rtbci.montage.geometry import Surface, icosahedral_part, moved
from rtbci.montage.lead_field import lead_field
from rtbci.montage.montages import PAPER
from rtbci.montage.positions import info_with_positions, standard_sites
from tests.support import noise, save_fif

LABELS = ("Fp1", "T7", "C3", "Cz", "P8")
CAP = {name: standard_sites()[name] for name in PAPER["19"].split()}
SHIPPED = Path(mne.__file__).parent / "channels" / "data" / "montages"


def opened(folder, text, name="cap.txt"):
    (folder / name).write_bytes(text.encode())
    return open_montage(str(folder / name))


@pytest.mark.parametrize(
    "text",
    [
        "\ufefffp1\r\n\r\nT3\r\nc3.\r\nCZ\r\nt6\r\n",
        "Our cap of 5, with C3\n# front\nFp1, T7, C3  # left\nCz; P8",
        "Montage\nFp1 T7 EEG C3-REF Cz P8",
        "name\ttype\nFp1\tEEG\nT7\tEEG\nC3\tEEG\nCz\tEEG\nP8\tEEG\n",
        "1. Fp1\n2. T7\n3. C3\n4. Cz\n5. P8",
    ],
)
def test_labels_as_people_save_them(tmp_path, text):
    assert opened(tmp_path, text).labels == LABELS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Fpp1\nT7\nC3\nCz\nP8", r"cap.txt:1: no position is known for 'Fpp1'. Did you mean"),
        ("T3\nC3\nCz\nt7", "cap.txt:4: t7 repeats T3"),
        ("label\nleft ear\nT7\nC3\nCz\nP8", "cap.txt:2: no position is known for 'left'"),
        ("C3 Cz C4", r"too few electrodes \(3\)"),
        ("", r"too few electrodes \(0\)"),
        ("a 0 0 9\nb 9 0 0\nc 0 9 0\nd 9 0 0", "b and d have the same position"),
        ("a 0 0 9\nb 9 0\nc 0 9 0\nd -9 0 0", "cap.txt:2: 'b 9 0' is not a label and three"),
        ("a 0 0 0\nb 9 0 0\nc 0 9 0\nd -9 0 0", "flat map"),
    ],
)
def test_a_bad_file_gets_a_clear_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, text)


@pytest.mark.parametrize(
    ("scale", "mark", "point"), [(1, " ", "."), (0.1, ";", ","), (1e-3, ",", ".")]
)
@pytest.mark.parametrize("is_named", [True, False])
def test_positions_in_any_unit(tmp_path, scale, mark, point, is_named):
    sites = np.array(list(CAP.values()))
    given = sites[:, [1, 0, 2]] * [1, -1, 1] + 30 if is_named else sites  # names undo a turn
    lines = ["Measured on 3 May", mark.join(["label", "x", "y", "z"])]
    for name, row in zip(CAP if is_named else range(19), scale * given, strict=True):
        lines.append(mark.join([str(name), *(f"{v:.6f}".replace(".", point) for v in row)]))
    found = opened(tmp_path, "\r\n".join(lines)).positions
    np.testing.assert_allclose(list(found.values()), sites, atol=0.01)


def table(sites):
    return "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in sites.items())


@pytest.mark.parametrize("units", ["-,mm,mm,mm", "Unit,[mm],[mm],[mm]", ",(MM),(MM),(MM)"])
def test_a_row_of_units_is_no_electrode(tmp_path, units):
    assert opened(tmp_path, f"label,x,y,z\n{units}\n{table(CAP)}").labels == tuple(CAP)


@pytest.mark.parametrize("name", PAPER)
def test_a_mirrored_cap_is_refused(tmp_path, name):
    mirrored = {label: standard_sites()[label] * [-1, 1, 1] for label in PAPER[name].split()}
    with pytest.raises(InputError, match="left and right swapped"):
        opened(tmp_path, table(mirrored))


@pytest.mark.parametrize(
    ("name", "top", "left"),
    [
        ("biosemi64.txt", "Cz", "T7"),
        ("biosemi128.txt", "A1", "D23"),
        ("easycap-M1.txt", "Cz", "T7"),
        ("GSN-HydroCel-129.sfp", "Cz", "E45"),
    ],
)
def test_makers_files_land_on_the_head(name, top, left):
    found = open_montage(str(SHIPPED / name)).positions
    placed = on_scalp(default_anatomy(), np.array([found[top], found[left]]))
    assert np.linalg.norm(placed - [CAP["Cz"], CAP["T7"]], axis=1).max() < 25


def test_an_old_name_beside_its_new_one_is_refused():
    with pytest.raises(InputError, match="T3 repeats T7"):
        open_montage(str(SHIPPED / "colin27_1020.elc"))


def test_a_recording_gives_its_eeg_channels(tmp_path):
    save_fif(tmp_path / "a_raw.fif", noise(1, channels=7), labels=(*LABELS, "EOG", "X1"))
    found = open_montage(str(tmp_path / "a_raw.fif"))
    assert found.labels == LABELS
    assert found.notes == ("Left out, as no position is known: X1.",)


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    """A coarse fsaverage, smaller and shifted."""
    folder = tmp_path_factory.mktemp("subjects") / "small"
    (folder / "bem").mkdir(parents=True)
    for layer, surface in zip(LAYERS, default_anatomy(), strict=False):
        coarse = icosahedral_part(Surface(0.9 * surface.points + 5, surface.triangles), 162)
        mne.write_surface(folder / "bem" / f"{layer}.surf", *coarse)
    return folder


@pytest.fixture(scope="module")
def own(subject):
    return lead_field(subject, CAP, spacing_mm=25)


@pytest.fixture(scope="module")
def forward(subject, own):
    """The same head and electrodes, in a head frame that is turned against the MRI's."""
    to_head = mne.transforms.rotation(0.2, 0, 0.3) @ mne.transforms.translation(0, 0.03, 0.04)
    cap = dict(zip(CAP, moved(to_head, own.electrodes / 1000), strict=True))
    info = info_with_positions(list(CAP))
    info.set_montage(mne.channels.make_dig_montage(cap, coord_frame="head"))
    model = mne.make_bem_model("small", None, (0.33, 0.33 / 40, 0.33), subject.parent)
    bem = mne.make_bem_solution(model)
    grid = mne.setup_volume_source_space(pos=25, bem=bem, mindist=3)
    trans = mne.transforms.Transform("mri", "head", to_head)
    mne.make_forward_solution(info, trans, grid, bem).save(subject / "small-fwd.fif")
    return subject / "small-fwd.fif"


def test_a_subject_and_its_forward_model_agree(own, forward):
    read = lead_field(forward)
    np.testing.assert_allclose(read.positions, own.positions, atol=0.01)
    np.testing.assert_allclose(read.gain, own.gain, atol=1e-3 * abs(own.gain).max())
    for field in (own, read):
        in_mni = moved(field.to_mni, field.positions)
        np.testing.assert_allclose(in_mni, (field.positions - 5) / 0.9, atol=5)


def test_a_changed_head_is_solved_anew(subject, own, tmp_path, monkeypatch):
    monkeypatch.setenv("RTBCI_CACHE", str(tmp_path / "cache"))
    solve = Mock(return_value=vars(own) | {"labels": np.array(own.labels)})
    monkeypatch.setattr("rtbci.montage.forward.bem.solve", solve)
    shutil.copytree(subject / "bem", tmp_path / "bem")
    points, triangles = mne.read_surface(skin := tmp_path / "bem" / "outer_skin.surf")
    for scale, solved in ((1, 1), (1, 1), (1.01, 2)):
        mne.write_surface(skin, scale * points, triangles, overwrite=True)
        lead_field(tmp_path, CAP)
        assert solve.call_count == solved


def test_a_subjects_own_transform_leads_to_mni(subject, tmp_path):
    shutil.copytree(subject / "bem", tmp_path / "bem")
    (tmp_path / "mri" / "transforms").mkdir(parents=True)
    image = nibabel.MGHImage(np.zeros((2, 2, 2), np.uint8), None)
    nibabel.save(image, tmp_path / "mri" / "orig.mgz")
    (tmp_path / "mri" / "transforms" / "talairach.xfm").write_text(
        "MNI Transform File\n\nTransform_Type = Linear;\nLinear_Transform =\n"
        "1.1 0 0 -5\n0 1.1 0 2\n0 0 1.1 3;\n"
    )
    found = moved(subject_anatomy(tmp_path).to_mni, np.array([10.0, 0, 0]))
    np.testing.assert_allclose(found, [6, 2, 3], atol=1e-3)


def test_the_command_keeps_the_order_and_the_users_text(cli, forward, tmp_path):
    (cap := tmp_path / "a&lt $x$.txt").write_text("\n".join(LABELS))
    out = tmp_path / "out"
    assert cli("montage", cap, "19", "--head", forward, "--out", out)[0] == 0
    results = json.loads((out / "results.json").read_text())
    assert [(n, e["electrodes"]) for n, e in results.items()] == [(str(cap), 5), ("19", 19)]
    for entry in results.values():
        assert sum(entry["clusters_by_volume"]) == entry["clusters"] > 1
        assert sum(entry["each_cluster"]["volume_cm3"]) == pytest.approx(
            entry["positions"] * 2.5**3
        )
    (joins,) = out.rglob("*dendrogram.tsv")
    rows = [line.split("\t") for line in joins.read_text(encoding="utf-8").splitlines()]
    heights = [float(row[3]) for row in rows if row[0] == "19"]
    assert len(heights) == results["19"]["positions"] - 1
    assert sum(height > 0.316 for height in heights) == results["19"]["clusters"] - 1
    assert "a&amp;lt $x$.txt" in (out / "report.html").read_text(encoding="utf-8")

    for arguments, message in [
        (("32", "--head", forward), "montage 32: the head model has no electrode AF3"),
        (("19", "--head", cap), "not a usable head"),
        (("19", "--head", tmp_path), "no bem/inner_skull.surf"),
        (("20",), "no such montage or file"),
    ]:
        status, _, errors = cli("montage", *arguments, "--out", out)
        assert status == 2
        assert message in errors
