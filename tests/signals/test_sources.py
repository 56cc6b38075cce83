import subprocess
import sys

import mne
import nibabel
import numpy as np
import pytest

import rtbci
from rtbci.live.plan import _models_after
from rtbci.montage.lead_field import lead_field
from rtbci.montage.positions import info_with_positions
from rtbci.montage.regions import select
from rtbci.preflight.region_filters import RegionFilters, check_regions
from rtbci.recompute.verify import verify
from rtbci.recording.reader import JournalReader
from rtbci.report.methods_protocol import describe_signals
from rtbci.signals.region_source import SOURCE_FILTERS
from rtbci.study.frozen import freeze
from tests.support import (
    MOTOR,
    Sender,
    eeg_info,
    run_folder,
    save_fif,
    session_arguments,
    short_fields,
    short_protocol,
    write_yaml,
)

CAP = (*MOTOR, "Fp1", "Fp2", "F3", "Fz", "F4", "T7", "Cz", "T8", "P3", "Pz", "P4", "Oz")
RATE = 125.0


def fields(method="eloreta", left="left_m1", **changes):
    return short_fields(
        signals__mu_left__derivation={"region": left, "filter": method},
        signals__mu_right__derivation={"region": "right_m1", "filter": method},
        signals__skill={
            "kind": "plv",
            "between": [{"region": left, "filter": method}, "C3 - C4"],
            "band": "8-12 Hz",
            "window": "500 ms",
        },
        **changes,
    )


def protocol(*arguments, **changes):
    return short_protocol(**fields(*arguments, **changes))


def mri_to_head():
    montage = mne.channels.make_standard_montage("fsaverage_1005")
    matrix = mne.channels.compute_native_head_t(montage)["trans"]
    return mne.transforms.Transform("mri", "head", matrix)


@pytest.fixture(scope="module")
def sphere_gain():
    """(electrodes, dipoles, 3) in µV per nAm, from concentric spheres. The first is the hand's."""
    info = info_with_positions(CAP)
    sphere = mne.make_sphere_model("auto", "auto", info_with_positions(lead_field().labels))
    hand = mne.transforms.apply_trans(mri_to_head(), np.array([-36, -22, 54]) / 1000)
    others = sphere["r0"] + np.random.default_rng(0).uniform(-0.04, 0.04, (40, 3))
    points = np.vstack([hand, others])
    grid = mne.setup_volume_source_space(pos={"rr": points, "nn": np.tile([0, 0, 1.0], (41, 1))})
    forward = mne.make_forward_solution(info, None, grid, sphere)
    return forward["sol"]["data"].reshape(len(CAP), 41, 3) / 1000


def simulate(gain, direction=1, seconds=10):
    """A 10 Hz dipole of 400 nAm in the left hand area, among 40 noisy ones, referred to Oz."""
    rng, times = np.random.default_rng(1), np.arange(round(seconds * RATE)) / RATE
    data = np.outer(40 * np.sin(2 * np.pi * 10 * times), gain[:, 0, direction])
    data += rng.normal(0, 3, (len(times), 120)) @ gain[:, 1:].reshape(len(CAP), -1).T
    return 10 * (data - data[:, -1:] + rng.normal(0, 0.5, data.shape))  # as large as EEG


def replayed(folder, given, data, labels=CAP):
    folder.mkdir(exist_ok=True)
    return rtbci.replay(given, save_fif(folder / "in_raw.fif", data, RATE, labels), folder)[0]


def column(run, name):
    return np.genfromtxt(run.folder / "signals.tsv", delimiter="\t", names=True)[name]


@pytest.mark.parametrize("direction", range(3))
@pytest.mark.parametrize("method", ["eloreta", "lcmv"])
def test_a_dipole_from_another_head_model_shows_on_its_own_side(
    tmp_path, sphere_gain, method, direction
):
    run = replayed(tmp_path, protocol(method), simulate(sphere_gain, direction))
    left, right = (np.nanmean(column(run, name)) for name in ("mu_left", "mu_right"))
    assert left > 5 * right
    assert np.isfinite(column(run, "skill")[-1])


def test_references_and_unusable_channels_change_nothing(tmp_path, sphere_gain):
    data = simulate(sphere_gain)
    plain = replayed(tmp_path / "a", protocol(), data)
    cluttered = np.column_stack([data - data[:, :1] / 2, np.zeros(len(data)), data[:, 3]])
    laplacian = protocol(inputs__eeg__reference="laplacian")
    other = replayed(tmp_path / "b", laplacian, cluttered, (*CAP, "FCz", "X1"))
    np.testing.assert_allclose(column(other, "mu_left"), column(plain, "mu_left"), rtol=1e-5)


def test_a_live_run_verifies_without_a_head_model(tmp_path, sphere_gain, cli):
    with Sender(simulate(sphere_gain), RATE, CAP) as sender:
        status, _, errors = cli(
            *session_arguments(tmp_path, sender.source, fields(runs__0__repeat=1))
        )
    assert status == 0, errors
    folder = run_folder(tmp_path)
    ticks = np.genfromtxt(folder / "signals.tsv", delimiter="\t", names=True)
    assert np.nanmean(ticks["mu_left"]) > 5 * np.nanmean(ticks["mu_right"])
    script = (
        "import sys; sys.modules['mne'] = None; from rtbci.recompute.verify import verify;"
        "import rtbci.live.session; print(verify(sys.argv[1]).largest_difference)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, folder], text=True)
    assert float(output) == 0


def test_an_unfinished_run_verifies_and_hands_no_filter_on(tmp_path, sphere_gain):
    run = replayed(tmp_path, protocol("lcmv"), simulate(sphere_gain, seconds=6))
    journal = JournalReader(run.folder)
    assert verify(run.folder).largest_difference == 0
    assert SOURCE_FILTERS in journal.header.models
    assert _models_after(journal) == {}


@pytest.mark.parametrize(
    ("labels", "level"),
    [(CAP, "ok"), (("Fpz", "AFz", "Fz", "FCz", "Cz", "CPz", "Pz", "Oz"), "warning")],
)
def test_a_montage_that_cannot_tell_the_regions_apart_is_warned_of(labels, level):
    eeg = eeg_info(labels=(*labels, "X1"))
    (finding,) = check_regions(RegionFilters(protocol()).filters(eeg, np.empty((0, 0))), eeg)
    assert finding.level == level
    assert "no position is known for X1" in finding.text


@pytest.mark.parametrize(
    ("method", "count", "seconds", "message"),
    [("eloreta", 7, 9, "has 7 working electrodes"), ("lcmv", 18, 4, "LCMV needs 5 s")],
)
def test_too_little_eeg_is_refused(tmp_path, sphere_gain, method, count, seconds, message):
    data = simulate(sphere_gain, seconds=seconds)[:, :count]
    with pytest.raises(rtbci.InputError, match=message):
        replayed(tmp_path, protocol(method), data, CAP[:count])


@pytest.mark.parametrize(
    ("derivation", "message"),
    [
        ({"region": "left_n1"}, r"derivation\.region: .*Did you mean 'left_m1'"),
        ({"region": "Left hand"}, "left_m1 for the left hemisphere's.*moves the right hand"),
        ("right_hand", "could be a hand or a hemisphere"),
        ({"region": "sphere 0 0 50 0"}, "radius of 0 mm"),
        ({"region": "absent.nii"}, r"derivation\.region: there is no .*absent\.nii"),
        ({"region": "feet", "head": "absent"}, r"derivation\.head: there is no"),
        ({"region": "feet", "filter": "music"}, "'eloreta' or 'lcmv'"),
        ("left_m1", "Write {region: left_m1}"),
    ],
)
def test_a_wrong_region_is_refused_on_its_line(tmp_path, derivation, message):
    path = write_yaml(tmp_path / "p.yaml", short_fields(signals__mu_left__derivation=derivation))
    with pytest.raises(rtbci.InputError, match=message):
        rtbci.load_protocol(path)


def test_a_name_a_sphere_and_a_mask_select_the_same_place(tmp_path):
    field, affine = lead_field(), np.diag([-1.0, 1, 1, 1])
    affine[:3, 3] = -18, -44, 38
    ball = np.linalg.norm(np.indices((41, 41, 41)) - 20, axis=0) <= 15
    nibabel.save(nibabel.Nifti1Image(ball.astype("uint8"), affine), tmp_path / "hand.nii.gz")
    path = write_yaml(tmp_path / "p.yaml", fields(left="hand.nii.gz"))
    frozen = rtbci.load_protocol(freeze(path, tmp_path / "study"))

    named = select("Left M1", field)
    assert (field.positions[named, 0] < 0).all()
    assert (named == select("sphere (−38, −24, 58), 15 mm", field)).all()
    assert (named != select("hand.nii.gz", field, frozen.folder)).sum() <= named.sum() / 10
    (tmp_path / "text.nii").write_text("no image")
    nibabel.save(nibabel.Nifti1Image(ball.astype("uint8"), None), tmp_path / "unplaced.nii")
    for region, message in (
        ("text.nii", "cannot read this mask"),
        ("unplaced.nii", "which side is left"),
        ("0 0 300 5", "no position"),
    ):
        with pytest.raises(rtbci.InputError, match=message):
            select(region, field, tmp_path)


def test_the_methods_name_the_place_and_the_filter():
    text = next(describe_signals(protocol("lcmv")))
    assert "15 mm radius at MNI (−38, −24, 58), through an LCMV filter" in text


def test_a_forward_model_of_the_labs_own_can_be_named(tmp_path, sphere_gain):
    info = info_with_positions(CAP[:-1])
    sphere = mne.make_sphere_model("auto", "auto", info)
    grid = mne.setup_volume_source_space(sphere=(0, -0.02, 0.01, 0.075), pos=15)
    forward = mne.make_forward_solution(info, mri_to_head(), grid, sphere)
    mne.write_forward_solution(tmp_path / "own-fwd.fif", forward)
    given = fields()
    for name in ("mu_left", "mu_right"):
        given["signals"][name]["derivation"]["head"] = "own-fwd.fif"
    del given["signals"]["skill"]

    run = replayed(tmp_path, write_yaml(tmp_path / "p.yaml", given), simulate(sphere_gain))

    used = JournalReader(run.folder).header.models[SOURCE_FILTERS].about["channels"]
    assert used["left_m1 by eloreta in own-fwd.fif"] == list(CAP[:-1])
    assert np.nanmean(column(run, "mu_left")) > 5 * np.nanmean(column(run, "mu_right"))
