import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy.linalg import subspace_angles

from rtbci.api import designing
from rtbci.montage import blur as blur_module
from rtbci.montage.blur import Blur
from rtbci.montage.design import MontageDesigner, grow
from rtbci.montage.lead_field import lead_field
from rtbci.montage.montages import PAPER, read_montage
from rtbci.montage.regions import select

ALL = list(range(63))


def every(field, step):
    part = {name: getattr(field, name)[::step] for name in ("positions", "depth")}
    return replace(field, gain=field.gain[:, ::step], **part)


@pytest.fixture(scope="module")
def field():
    return every(lead_field().of(PAPER["63"].split()), 11)


@pytest.fixture(scope="module")
def planner(field):
    return MontageDesigner(field, ALL, select("sensorimotor", field))


@pytest.fixture(scope="module")
def blur(field, planner):
    return Blur(field.gain, np.flatnonzero(planner.target)[::3], ALL)


@pytest.fixture
def small_head(field, monkeypatch):
    monkeypatch.setattr(designing, "lead_field", lambda *_: every(field, 4))


def records_of(field, name):
    return [field.labels.index(label) for label in PAPER[name].split()]


def likeness(angles):
    return np.interp(2 * np.sin(np.array(angles) / 2), [0.75 * 0.316, 1.25 * 0.316], [1, 0]).sum()


def test_the_whole_cap_has_the_papers_distance(field):
    gain = (field.gain - field.gain.mean(axis=0)).swapaxes(0, 1)
    expected = likeness([subspace_angles(gain[300], other).max() for other in gain])

    assert expected > 2
    assert Blur(field.gain, np.array([300]), ALL).look_alikes(ALL) == pytest.approx(expected)


def test_a_part_of_the_cap_agrees_with_least_squares(field):
    rows, own = records_of(field, "19"), field.gain[:, 300]
    own = np.linalg.qr(own - own.mean(axis=0)).Q[rows]
    models = [np.c_[other, np.ones(19)] for other in field.gain[rows].swapaxes(0, 1)]
    left = [np.linalg.norm(own - model @ np.linalg.lstsq(model, own)[0], 2) for model in models]

    found = Blur(field.gain, np.array([300]), ALL).look_alikes(rows)

    assert found == pytest.approx(likeness(np.arcsin(left)))


@pytest.mark.parametrize("size", [4, 5, 9, 30])
def test_another_electrode_never_hurts_and_does_what_the_search_expects(blur, size):
    order = np.random.default_rng(size).permutation(63).tolist()
    montage, additions = order[:size], order[-6:]
    afresh = [blur.look_alikes([*montage, row]) for row in additions]

    np.testing.assert_allclose(blur.with_each(montage, additions), afresh, rtol=1e-6)
    assert min(afresh) < max(afresh) <= blur.look_alikes(montage)


def test_a_sample_of_the_pairs_stands_for_all(blur, monkeypatch):
    exact = blur.with_each(ALL[::9], [1, 30])
    monkeypatch.setattr(blur_module, "_MOST_PAIRS", 1000)
    sampled = blur.with_each(ALL[::9], [1, 30])

    assert (sampled != exact).all()
    np.testing.assert_allclose(sampled, exact, rtol=0.05)


def test_four_electrodes_confuse_the_target_with_the_whole_brain(field, blur):
    assert blur.look_alikes([20, 24, 28, 33]) == pytest.approx(len(field.positions))


def test_the_search_finds_the_best_of_a_small_cap(blur):
    sites = ALL[1::7]
    best = min(combinations(sites, 6), key=blur.look_alikes)

    assert grow(blur, sites, [], 6, 6)[6] == list(best)


def test_sixteen_designed_beat_the_papers_nineteen_local_and_random_ones(field, planner, blur):
    designed = planner.blur_mm(grow(blur, ALL, [], 16, 16)[16])
    rng = np.random.default_rng(0)
    random = [planner.blur_mm(rng.choice(63, 16, replace=False)) for _ in range(40)]
    reach = np.linalg.norm(field.electrodes[:, None] - field.positions[planner.target], axis=2)

    assert designed < planner.blur_mm(records_of(field, "19"))
    assert designed < np.percentile(random, 5)
    assert designed < planner.blur_mm(np.argsort(reach.min(axis=1))[:16])


def test_the_electrodes_follow_the_target(field):
    cap = records_of(field, "32")
    left, right = (
        MontageDesigner(field, cap, select(name, field)) for name in ("left_m1", "right_m1")
    )
    for_left, for_right = left.choose(8)[8], right.choose(8)[8]

    assert left.blur_mm(for_left) < left.blur_mm(for_right)
    assert right.blur_mm(for_right) < right.blur_mm(for_left)


def test_the_command_writes_the_same_usable_files_each_time(cli, small_head, tmp_path):
    def run():
        status, _, errors = cli("design", 8, "--sites", 32, "--keep", "o1,T3,O1", "--out", tmp_path)
        assert (status, errors) == (0, "")
        return {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    files = run()
    results = json.loads(files["results.json"])
    labels, blurs = results["labels"], [each["blur_mm"] for each in results["curve"]]

    assert len(set(labels)) == 8
    assert {"O1", "T7"} < set(labels) < set(PAPER["32"].split())
    assert list(read_montage(str(tmp_path / "montage.txt")).labels) == labels
    assert YAML().load(files["channels.yaml"]) == {"channels": labels}
    assert [each["electrodes"] for each in results["comparison"]] == [8, 19, 32]
    assert blurs == sorted(blurs, reverse=True)
    enough = [each["electrodes"] for each in results["curve"]].index(results["enough_electrodes"])
    assert blurs[enough] <= 1.1 * blurs[-1] < blurs[enough - 1]
    assert run() == files


@pytest.mark.parametrize("count", [5, 6])
def test_a_tiny_cap_with_nothing_left_to_choose(cli, small_head, tmp_path, count):
    labels = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
    (cap := tmp_path / "a&b cap.txt").write_text("\n".join(labels))
    keep, out = ",".join(labels[:count]), tmp_path / "out"

    assert cli("design", count, "--sites", cap, "--keep", keep, "--out", out)[0] == 0
    assert (out / "montage.txt").read_text().split() == labels[:count]
    assert "a&amp;b cap" in (out / "report.html").read_text(encoding="utf-8")


def test_a_cap_of_positions_keeps_them(cli, field, monkeypatch, tmp_path):
    own = replace(every(field, 4).of(PAPER["19"].split()), labels=tuple(f"E{n}" for n in range(19)))
    monkeypatch.setattr(designing, "lead_field", lambda *_: own)
    rows = (f"E{n},{x},{y},{z}" for n, (x, y, z) in enumerate(own.electrodes))
    (cap := tmp_path / "cap.csv").write_text("\n".join(rows))

    assert cli("design", 7, "--sites", cap, "--out", tmp_path)[0] == 0
    back = read_montage(str(tmp_path / "montage.txt")).positions
    assert len(back) == 7
    np.testing.assert_allclose(list(back.values()), own.of(back).electrodes, atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([4], "too few electrodes (4)"),
        ([20, "--sites", 19], "too many electrodes (20) for a cap with 19 sites"),
        ([8, "--keep", "C3,Czz"], "no site Czz. Did you mean 'Cz'?"),
        ([5, "--keep", "C1,C2,C3,C4,C5,C6"], "--keep names 6 electrodes"),
        ([8, "--target", "sphere 0 0 300 10"], "holds no position"),
        ([8, "--target", "sensorymotor"], "Did you mean 'sensorimotor'?"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(cli, small_head, tmp_path, arguments, message):
    status, _, errors = cli("design", *arguments, "--out", tmp_path / "out")

    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
    assert not (tmp_path / "out").exists()
