from dataclasses import replace

import nibabel
import numpy as np
import pytest
from pyriemann.spatialfilters import CSP

from rtbci.analysis.activation import ActivationOptions, analyse, csp, laterality
from rtbci.analysis.activation.blocks import find_blocks, late_means, steady_part
from rtbci.analysis.activation.bold import percent_change
from rtbci.analysis.activation.feedback import find_roles
from rtbci.analysis.activation.motion import without_motion
from rtbci.analysis.batch import as_plain
from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.errors import InputError
from rtbci.report.activation import make_page
from rtbci.scanner.glm import task_response
from rtbci.scanner.volume import transform
from rtbci.simulator.head import anatomy
from tests.support import drive, eeg_info, noise, save_fif, short_protocol

RATE = 80.0
LABELS = ("FC1", "CP1", "FC2", "CP2", "C3", "C4")


def make_run(seed=0, blocks=12, rest=4.0, task=4.0, gain=1.0, start=0.0, labels=LABELS, name="a"):
    """Noise, and at C3 a 10 Hz rhythm that `gain` scales from `start` seconds into each task."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(blocks * (rest + task) * RATE)) / RATE
    eeg = rng.normal(0, 2, (len(labels), len(times)))
    if "C3" in labels:
        size = np.where(times % (rest + task) >= rest + start, gain, 1)
        eeg[labels.index("C3")] += 10 * size * np.sin(2 * np.pi * 10 * times)
    phases = [
        phase
        for onset in np.arange(blocks) * (rest + task)
        for phase in (LoadedPhase("rest", onset, rest), LoadedPhase("right", onset + rest, task))
    ]
    return LoadedRun(name, "", name, eeg, labels, RATE, tuple(phases))


def task_of(*runs, **options):
    return as_plain(analyse(runs, ActivationOptions(**options)))["tasks"]["right"]


def erd_of(run):
    limited = csp.band_limited(run, list(range(len(run.labels))), (8, 12))
    return csp.csp_erd([limited], [find_blocks(run, "right", "rest", [])])


def test_a_planted_erd_is_found_at_its_place_band_and_time():
    task = task_of(make_run(gain=0.5, start=2.0, task=6.0))

    assert task["csp"]["p"] == pytest.approx(0.005, abs=0.006)
    assert task["csp"]["direction"] == "drop" and task["csp"]["is_significant"]
    maps = task["maps"]
    mu, beta = maps["topography"]["8–12 Hz"], maps["topography"]["13–30 Hz"]
    assert mu.pop("C3") < -3
    assert np.abs([*mu.values(), *beta.values()]).max() < 1.5
    at_c3, times = np.array(maps["time_frequency"]["C3"]), np.array(maps["times"])
    line = at_c3[maps["frequencies"].index(10)]
    np.testing.assert_allclose(line[times <= 1.5], 0, atol=0.5)
    np.testing.assert_allclose(line[times >= 2.5], -6.02, atol=1)


def test_each_run_has_its_own_erd_and_a_rise_is_named():
    two = ("C3", "C4")
    runs = task_of(make_run(0, gain=0.5, labels=two), make_run(1, labels=two, name="b"))["runs"]
    assert [run["measures"]["erd"]["mean"] for run in runs] == pytest.approx([6, 0], abs=0.6)
    assert runs[0]["measures"]["erd_in_sample"]["mean"] == pytest.approx(75, abs=5)
    assert not erd_of(make_run(blocks=4, gain=2)).is_drop


def test_shuffled_labels_give_no_erd_where_the_in_sample_figure_does(monkeypatch):
    monkeypatch.setattr(csp, "PERMUTATIONS", 19)
    run, rng, fits = make_run(gain=0.5), np.random.default_rng(0), []
    for seed in range(30):
        eeg = make_run(seed, gain=0.5).eeg.reshape(6, 12, 2, -1)
        swapped = rng.random(12) < 0.5
        eeg[:, swapped] = eeg[:, swapped, ::-1]
        fits.append(erd_of(replace(run, eeg=eeg.reshape(6, -1))))

    erd = np.array([fit.erd_db[0].mean() for fit in fits])
    assert abs(erd.mean()) < 2.5 * erd.std() / np.sqrt(len(erd))
    assert sum(fit.p <= 0.05 for fit in fits) <= 4
    assert min(fit.in_sample_percent[0].mean() for fit in fits) > 0


def test_the_stronger_filter_is_pyriemanns_first():
    for seed in range(5):
        samples = np.random.default_rng(seed).normal(size=(2, 5, 40))
        matrices = samples @ samples.swapaxes(1, 2)
        theirs = CSP(nfilter=1).fit(matrices, np.array([0, 1])).filters_[0]
        ours, _ = csp.stronger_filter(*matrices)
        assert abs(ours @ theirs) / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.999


def test_the_papers_parts_of_a_block_count():
    run = make_run(blocks=1, rest=20, task=20)
    assert steady_part(run.phases[1]) == (21, 39)
    assert late_means(np.arange(20.0), find_blocks(run, "right", "rest", []), 2.0) == [16.5]
    assert steady_part(LoadedPhase("right", 4, 4)) == (4.5, 7.5)


def test_eeg_laterality_is_what_the_engine_gives():
    power = {"kind": "band_power", "band": "8-12 Hz", "window": "2 s"}
    signals = {
        "a": power | {"derivation": "FC1 - CP1"},
        "b": power | {"derivation": "FC2 - CP2"},
        "lat": {"kind": "erd_laterality", "left": "a", "right": "b", "baseline": {"trim": "1 s"}},
    }
    phases = [{"name": name, "duration": "4 s"} for name in ("rest", "right")]
    protocol = short_protocol(
        update_rate="8 Hz",
        signals=signals,
        feedback={},
        trials={"one": {"phases": phases}},
        runs=[{"name": "a", "trial": "one", "repeat": 2}],
    )
    data = noise(16)
    online = drive(protocol, data, eeg_info(labels=LABELS))[0]["lat"]
    run = replace(make_run(blocks=2), eeg=data.T, rate=250.0)

    offline = laterality.eeg_laterality(
        run, laterality.band_powers(run, laterality.DERIVATIONS[0], (8, 12)), "rest"
    )

    assert np.isfinite(online).sum() == 96
    np.testing.assert_allclose(offline, online, atol=1e-9)


def test_bold_measures_find_a_one_percent_step_on_the_left():
    step = np.tile(np.repeat([0.0, 1.0], 10), 10)
    values = np.column_stack([500 * (1 + step / 100), np.full(200, 800.0)])
    values[35] = 0  # as a failed export sends it
    rois = {"bold": RoiSeries(("M1_L", "right_m1"), 2.0, values)}
    run = replace(make_run(blocks=10, rest=20, task=20, labels=("Cz",)), rois=rois)

    results = analyse([run], ActivationOptions())

    assert "at the peak in a: it needs the scanner's files" in " ".join(results["notes"])
    means = {key: each["mean"] for key, each in results["tasks"]["right"]["measures"].items()}
    assert means["bold_laterality"] == pytest.approx(1.0)
    assert means["psc:M1_L"] == pytest.approx(0.5, abs=0.03)
    assert means["psc:right_m1"] == pytest.approx(0, abs=1e-9)
    assert np.abs(percent_change(np.linspace(990, 1010, 200), 2.0)).max() < 0.06


def test_the_peak_is_found_in_the_volumes_and_measured_in_the_other_run(tmp_path):
    affine = np.diag([7.0, 7, 7, 1])
    affine[:3, 3] = -84, -98, -28
    points = transform(affine, np.moveaxis(np.indices((25, 29, 17)), 0, -1))
    head, place = anatomy(points), np.array([-35.0, -7, 42])
    is_active = np.abs(points - place).max(axis=-1) <= 14
    response = task_response([(6, 10), (16, 20)], 2.0, np.arange(20) * 2.0 + 1)
    runs, volumes = [], []
    for seed, name in enumerate("ab"):
        series = head[..., None] * (1 + 0.02 * is_active[..., None] * response)
        series += np.random.default_rng(seed).normal(0, head.max() / 1000, series.shape)
        image = nibabel.Nifti1Image(series.astype(np.float32), affine)
        image.header.set_zooms((7, 7, 7, 2))
        image.header.set_xyzt_units("mm", "sec")
        nibabel.save(image, tmp_path / f"{name}.nii")
        runs.append(make_run(seed, 2, 10, 10, name=name))
        volumes.append((name, tmp_path / f"{name}.nii"))

    task = task_of(*runs, volumes=volumes, search="all")

    assert np.abs(task["peak"]["ras_mm"] - place).max() <= 14
    whole = 2 * (response[[7, 8, 9, 17, 18, 19]].mean() - response.mean())
    assert 0.25 * whole < task["measures"]["psc_peak"]["mean"] < 1.1 * whole
    with pytest.raises(InputError, match="lasts 40 volumes, and 20 are there"):
        task_of(make_run(0, 4, 10, 10), volumes=volumes[:1])
    before = repr(ActivationOptions(volumes=volumes))
    volumes[0][1].write_bytes(b"")
    assert repr(ActivationOptions(volumes=volumes)) != before  # which is what the cache goes by


def test_few_channels_and_a_gap_are_named():
    run = make_run(blocks=5, labels=("one", "two"))
    run.eeg[:, 330:630] = np.nan

    results = as_plain(analyse([run], ActivationOptions()) | {"options": vars(ActivationOptions())})

    assert results["tasks"]["right"]["measures"]["erd"]["n"] == 4
    notes = " ".join(results["notes"])
    for text in ("CSP uses one, two", "laterality is left out", "Scalp maps are left", "1 of 5"):
        assert text in notes
    assert "not shown to change beyond chance" in make_page(results).findings[0]


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ({}, {"rest": "T0"}, "found are: rest, right. Name them with --markers"),
        ({}, {"tasks": ["rigth"]}, "Did you mean 'right'"),
        ({}, {"band": (12, 8)}, "--band"),
        ({}, {"band": (30, 45)}, "usable only below 40 Hz"),
        ({}, {"volumes": [("b", ".")]}, "no run is called 'b'"),
        ({}, {"volumes": [("a", "nowhere")]}, "does not exist"),
        ({"task": 1.0}, {}, "too few usable blocks"),
        ({"blocks": 3, "labels": ("Cz",)}, {}, "needs 4 blocks"),
    ],
)
def test_bad_input_gets_a_message(run, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        task_of(make_run(**run), **options)


def test_the_command_writes_a_page_in_which_names_stay_text(cli, tmp_path):
    run = make_run(blocks=8, gain=0.5)
    markers = [(phase.onset, phase.name) for phase in run.phases]
    file = save_fif(tmp_path / "a_raw.fif", run.eeg.T, RATE, LABELS, markers)
    flags = ["--markers", "rest=off,right=<b>$x", "--rest", "Off", "--band", "9-11 Hz"]

    status, out, _ = cli("analyse", "activation", file, *flags, "--out", tmp_path / "out")

    assert status == 0
    assert "In '<b>$x', the rhythm's power fell by 7" in out
    html = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x" in html
    assert "<b>$x" not in html


def test_motion_in_every_rest_is_not_taken_for_an_erd():
    run, rng = make_run(), np.random.default_rng(1)
    for first in np.arange(1, 96, 8) * round(RATE):
        run.eeg[:, first : first + 80] += rng.normal(0, 100, (6, 80)) * np.hanning(80)

    assert task_of(run, keep_motion=True)["csp"]["is_significant"]
    assert not task_of(run)["csp"]["is_significant"]
    assert (
        "12 s of EEG for motion (12 % of the run), 12 s of it"
        in without_motion(run, 4, "rest").notes[0]
    )


def test_a_strong_erd_and_bad_electrodes_are_no_motion_but_a_moved_volume_is():
    run = make_run(gain=0.1)
    run.eeg[0], run.eeg[1, 800:900] = 0, 1000 * run.eeg[1, 800:900]

    cleaned = without_motion(replace(run, moved=((20.0, 24.0),)), 4, "rest")

    assert np.flatnonzero(np.isnan(cleaned.eeg[0])).tolist() == list(range(1600, 1920))
    with pytest.raises(InputError, match="--motion: nan is out of range"):
        ActivationOptions(motion=np.nan)


def test_a_flag_replaces_the_protocols_runs_of_its_role():
    own = {
        "MLOC": "localizer",
        "pre": "baseline",
        "NF1": None,
        "NF2": "training",
        "old": "training",
    }
    runs, notes = [replace(make_run(blocks=1, name=n), role=role) for n, role in own.items()], []

    roles = find_roles(runs, ActivationOptions(training=["NF*"], transfer=["post"]), notes)

    assert roles == ["localizer", "baseline", "training", "training", None]
    assert notes[0].startswith("--transfer: no run is called 'post'")
    with pytest.raises(InputError, match="both name the run 'pre'"):
        find_roles(runs, ActivationOptions(training=["*"], baseline=["pre"]), [])
