import mne
import numpy as np
import pytest

from rtbci.montage.inverse import eloreta, lcmv
from rtbci.montage.positions import info_with_positions
from tests.support import MOTOR


@pytest.fixture(scope="module")
def model():
    info = info_with_positions([*MOTOR, "Fz", "Pz", "T7", "T8", "Oz"], 100)
    raw = mne.io.RawArray(np.eye(info["nchan"]), info, verbose="error")
    raw.set_eeg_reference(projection=True, verbose="error")
    sphere = mne.make_sphere_model((0, 0.01, 0.04), 0.095, verbose="error")
    grid = mne.setup_volume_source_space(sphere=sphere, pos=25, exclude=10, verbose="error")
    forward = mne.make_forward_solution(raw.info, None, grid, sphere, verbose="error")
    return raw, forward, forward["sol"]["data"].reshape(info["nchan"], -1, 3).astype(float)


def assert_same(ours, theirs, tolerance):
    assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


def test_eloreta_agrees_with_mne(model):
    raw, forward, gain = model
    noise = mne.make_ad_hoc_cov(raw.info, verbose="error")
    operator = mne.minimum_norm.make_inverse_operator(
        raw.info, forward, noise, loose=1, depth=None, verbose="error"
    )
    theirs = mne.minimum_norm.apply_inverse_raw(
        raw, operator, 1 / 9, "eLORETA", pick_ori="vector", verbose="error"
    )
    assert_same(eloreta(gain), theirs.data, 1e-4)


def test_lcmv_agrees_with_mne_and_passes_each_position_unchanged(model):
    raw, forward, gain = model
    covariance = np.cov(np.random.default_rng(0).normal(size=(len(gain), 60)))
    given = mne.Covariance(covariance, raw.ch_names, [], raw.info["projs"], 60)
    filters = mne.beamformer.make_lcmv(
        raw.info, forward, given, 0, pick_ori="vector", weight_norm=None, verbose="error"
    )
    theirs = mne.beamformer.apply_lcmv_raw(raw, filters, verbose="error")
    assert_same(lcmv(gain, covariance, 0), theirs.data, 1e-4)
    passed = np.einsum("pie,epj->pij", lcmv(gain, covariance), gain)
    np.testing.assert_allclose(passed, np.broadcast_to(np.eye(3), passed.shape), atol=1e-8)


def test_eloreta_locates_every_single_dipole(model):
    *_, gain = model
    moments = np.random.default_rng(0).normal(size=gain.shape[1:])
    estimates = eloreta(gain) @ np.einsum("epi,pi->ep", gain, moments)
    assert np.linalg.norm(estimates, axis=1).argmax(axis=0).tolist() == list(range(len(moments)))
