"""Denoised feedback: causal, the same however it is cut, and free of the task on noise."""

from contextlib import ExitStack

import numpy as np
import pytest

import rtbci
from benchmarks.bold.feedback import Design, block_effect, feedback
from benchmarks.bold.noise import DESIGN, FULL, effects, made_up
from rtbci.live.inputs import open_inputs
from rtbci.live.volume_counter import volume_of
from rtbci.rig import Rig
from rtbci.sources.base import RoiReading
from tests.signals.bold_runs import bold_protocol, by_volume, volumes_of
from tests.support import free_port, noise, save_fif

DENOISE = {"motion": True, "nuisance": "c"}
CHANGE = {"kind": "bold_change", "roi": "a", "smooth": 1, "denoise": DENOISE}
PROTOCOL = bold_protocol(
    change=CHANGE,
    lat={"kind": "bold_laterality", "left": "a", "right": "b", "denoise": DENOISE},
    r={"kind": "roi_correlation", "between": ["a", "b"], "denoise": DENOISE},
    raw_r={"kind": "roi_correlation", "between": ["a", "b"], "denoise": False},
)


def run(count=70, seed=0):
    """Two ROIs that share nothing but a drift, an artefact of motion and the third one's noise."""
    rng = np.random.default_rng(seed)
    motion, shared = rng.normal(size=(count, 6)), 5 * rng.normal(size=count)
    nuisance = shared + 4 * motion[:, 0] + 0.2 * np.arange(count)
    return 1000 + rng.normal(size=(count, 3)) * [1, 1, 0] + np.c_[
        nuisance, nuisance, shared
    ], motion


@pytest.fixture(scope="module")
def whole():
    return by_volume(PROTOCOL, volumes_of(*run()))


def test_shared_nuisance_is_no_correlation_and_no_change(whole):
    assert whole["raw_r"][40:].min() > 0.9
    assert abs(whole["r"][40:].mean()) < 0.3
    assert 0.0005 < whole["change"][40:].std() < 0.0016  # its own noise is 0.001


def test_later_volumes_and_chunking_change_no_bit(whole):
    values, motion = run()
    values[45:], motion[45:] = run(25, seed=1)
    other = by_volume(PROTOCOL, volumes_of(values, motion), cuts=[1, 1, 77, 1500])
    for name in ("change", "lat", "r"):
        np.testing.assert_array_equal(other[name][:45], whole[name][:45])
        assert (other[name][47:] != whole[name][47:]).all()


def test_an_unusable_volume_has_no_value_and_counts_as_missing():
    values, motion = run()
    values[30], values[35, 0], values[44, 2] = 1e5, 0, np.nan
    volumes = volumes_of(values, motion, moved=[30])
    volumes[52] = volumes_of(values)[52]  # without its motion
    spoilt = [30, 35, 44, 52]
    found = by_volume(PROTOCOL, volumes)["change"]
    without = by_volume(PROTOCOL, volumes_of(values, motion, missing=spoilt))["change"]
    assert np.flatnonzero(np.isnan(found)).tolist() == [*range(10), *spoilt]
    np.testing.assert_array_equal(np.delete(found, spoilt), np.delete(without, spoilt))


def test_a_spike_in_the_roi_or_in_the_nuisance_does_not_reach_the_feedback():
    values, motion = run()
    values[45, 0], values[55, 2] = 1200, 0
    assert np.abs(by_volume(PROTOCOL, volumes_of(values, motion))["change"][40:]).max() < 0.005


def test_a_constant_roi_does_not_change():
    flat = by_volume(PROTOCOL, volumes_of(np.full((40, 3), 1000.1), np.zeros((40, 6))))
    np.testing.assert_allclose(flat["change"][10:], 0, atol=1e-12)
    assert np.isnan(flat["r"]).all()


def test_motion_that_follows_the_task_neither_makes_a_response_nor_takes_one():
    for case in ("Noise alone", "A response of 1.5 SD"):
        raw, denoised = ([e.value for e in effects(case, each, 6)] for each in (False, FULL))
        assert np.abs(np.subtract(denoised, raw)).max() < 0.3


def test_a_response_that_has_stopped_is_not_carried_on_by_the_model():
    later, found = Design(70, DESIGN.tr), []
    for seed in range(4):
        roi, nuisance, motion = made_up("An artefact of nodding, 3 SD", seed)
        roi[:60] += 3 * DESIGN.response[:60]
        values = 1000 * feedback(DESIGN, roi, nuisance, motion, FULL)
        found.append(block_effect(later, values[60:]).value)
    assert abs(np.mean(found)) < 0.75  # a quarter of the response


def test_a_source_without_motion_is_refused_before_the_session():
    bold = {"source": "tcp", "listen": f"127.0.0.1:{free_port()}"}
    inputs = {"eeg": {"source": "simulator"}, "bold": bold}
    rig = Rig.model_validate({"format": 1, "name": "lab", "inputs": inputs})
    refusal = "rig 'lab', input 'bold': signal 'change' needs the six"
    with ExitStack() as cleanup, pytest.raises(rtbci.InputError, match=refusal):
        open_inputs(PROTOCOL, rig, cleanup, 1.0)


def test_a_table_without_motion_is_refused_before_a_replay(tmp_path):
    (table := tmp_path / "bold.tsv").write_text("a\tb\tc\n" + "1\t1\t1\n" * 4)
    recording = save_fif(tmp_path / "a_raw.fif", noise(9))
    with pytest.raises(rtbci.InputError, match="Remove `motion` from its `denoise`"):
        rtbci.replay(PROTOCOL, recording, tmp_path / "out", inputs={"bold": [table]})


@pytest.mark.parametrize(
    ("motion", "six"), [(None, (0.0,) * 6), (0.1, (0.0,) * 5), (0.1, (np.nan,) * 6)]
)
def test_motion_that_the_journal_could_not_keep_does_not_reach_the_engine(motion, six):
    assert volume_of(RoiReading(0, 0, (1.0,), motion, realignment=six), "bold", 0).realignment == ()
