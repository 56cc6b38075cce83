from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.spatial.distance import squareform

from rtbci.errors import InputError
from rtbci.montage.forward import cache
from rtbci.montage.lead_field import lead_field
from rtbci.montage.montages import PAPER, read_montage
from rtbci.montage.resolution import CUT, clusters, distances


@pytest.fixture(scope="module")
def field():
    return lead_field()


def by_scipy(gain, i, j):
    return np.sqrt(2 * (1 - np.cos(subspace_angles(gain[:, i], gain[:, j]).max())))


@pytest.mark.parametrize("electrodes", [4, 19])
def test_distances_agree_with_scipy(electrodes):
    gain = np.random.default_rng(0).normal(size=(electrodes, 12, 3))
    expected = [by_scipy(gain, *pair) for pair in combinations(range(12), 2)]
    np.testing.assert_allclose(distances(gain), expected, atol=1e-6)


def test_distances_in_the_head_agree_with_scipy_across_blocks(field):
    gain = field.of(PAPER["32MI"].split()).gain[:, 3000:3600]
    found = squareform(distances(gain))
    for i, j in [(0, 1), (598, 599), *np.random.default_rng(1).integers(600, size=(100, 2))]:
        assert found[i, j] == pytest.approx(by_scipy(gain, i, j), abs=1e-6)


def test_a_subspace_is_at_no_distance_from_itself_in_another_basis():
    rng = np.random.default_rng(2)
    one = rng.normal(size=(8, 3))
    assert distances(np.stack([one, one @ rng.normal(size=(3, 3))], axis=1))[0] < 1e-6


def test_clusters_are_as_large_as_the_cut_allows(field):
    gain = field.of(PAPER["19"].split()).gain[:, 3000:3200]
    found, apart = clusters(gain), squareform(distances(gain))
    members = [np.flatnonzero(found == number) for number in range(found.max() + 1)]
    assert 1 < len(members) < 200
    assert all(apart[np.ix_(a, a)].max() <= CUT for a in members)
    assert all(apart[np.ix_(a, b)].max() > CUT for a, b in combinations(members, 2))


def test_the_papers_montages_order_as_in_the_paper(field):
    gains = {name: field.of(read_montage(name).labels).gain for name in PAPER}
    assert [len(gain) for gain in gains.values()] == [19, 32, 63, 32]
    counts = {name: clusters(gain).max() + 1 for name, gain in gains.items()}
    assert counts["32MI"] < counts["19"] < counts["32"] < counts["63"]
    assert counts["32MI"] / counts["32"] == pytest.approx(0.64, abs=0.06)


def test_a_source_shows_at_the_electrode_above_it(field):
    cap = field.of(["c3.", "CZ", "EEG C4-REF", "T3"])
    source = np.linalg.norm(cap.positions - [-42, -21, 49], axis=1).argmin()
    outwards = cap.gain[:, source] @ [-0.7, 0, 0.7]
    assert cap.labels == ("C3", "Cz", "C4", "T7")
    assert outwards.argmax() == 0
    assert 0.02 < outwards[0] < 0.3  # 10 nAm give about a microvolt
    with pytest.raises(InputError, match="no electrode Cx3"):
        field.of(["Cx3"])


def test_the_cache_computes_once_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("RTBCI_CACHE", str(tmp_path))
    numbers = iter(range(9))

    def get(recipe):
        return cache.cached("test", recipe, lambda: {"value": next(numbers)})["value"]

    assert [get("a"), get("a"), get("b")] == [0, 0, 1]
    for path in tmp_path.glob("*.npz"):
        path.write_bytes(path.read_bytes()[:100])
    assert [get("a"), get("a")] == [2, 2]
    monkeypatch.setenv("RTBCI_CACHE", str(path / "not a folder"))
    assert get("a") == 3
