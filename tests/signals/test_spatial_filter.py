"""A person's own spatial filter, against MNE's, and what it says of noise and of muscle."""

import mne
import numpy as np
import pytest
from mne.decoding import CSP, SSD

import rtbci
from rtbci.dsp.spatial_filters import contrasting_filters
from rtbci.errors import InputError
from rtbci.protocol.plan import make_plan
from rtbci.recording.model_supply import starting_models
from rtbci.signals.summary import signal_warnings
from tests.support import LABELS, MOTOR, changed_fields, drive, eeg_info, save_fif

RATE, OWN = 160.0, {"spatial_filter": "own"}
CSP_KEYS = {"method": "csp", "classes": {"phases": ["move", "rest"], "every": "1 s"}}
SSD_KEYS = {"method": "ssd", "epochs": {"phases": ["rest"], "every": "1 s"}}
PATTERN = np.array([0.4, 0.5, 0.1, 0.0, 1.0, 0.2])


def fields(keys=CSP_KEYS, **changes):
    band = {"band": "8-13 Hz"}
    phases = [{"name": name, "duration": "2 s", "show": ["feedback"]} for name in ("rest", "move")]
    base = {
        "format": 1,
        "name": "own",
        "update_rate": "2 Hz",
        "inputs": {"eeg": {"kind": "eeg"}},
        "signals": {
            "mu": {"kind": "band_power", "derivation": OWN, "window": "1 s", **band},
            "locking": {"kind": "plv", "between": [OWN, "C4"], **band},
            "own": {"kind": "spatial_filter", **band, **keys},
        },
        "feedback": {"ball": {"kind": "ball", "y": {"signal": "mu", "target": 9}}},
        "trials": {"t": {"phases": phases}},
        "runs": [
            {"name": "calibration", "trial": "t", "repeat": 10, "train": "own"},
            {"name": "training", "trial": "t", "repeat": 2, "feedback": "ball"},
        ],
    }
    return changed_fields(base, changes)


def made_up(seed, rhythm=0.0, muscle=0.0):
    """Mixed noise, with a rhythm that weakens in `move`, or muscle on FC2 that sets in at rest."""
    rng, times = np.random.default_rng(seed), np.arange(round(40 * RATE)) / RATE
    is_rest = times % 4 < 2
    mixing = np.eye(6) + 0.3 * np.random.default_rng(0).normal(size=(6, 6))
    eeg = rng.normal(0, 8, (len(times), 6)) @ mixing
    eeg += np.outer(rhythm * np.where(is_rest, 1, 0.3) * np.sin(2 * np.pi * 10.3 * times), PATTERN)
    eeg[:, 2] += muscle * is_rest * rng.normal(size=len(times))
    return eeg


def learn(eeg, keys=CSP_KEYS, **changes):
    protocol = rtbci.load_protocol(fields(keys, **changes))
    _, result = drive(protocol, eeg, eeg_info(RATE))
    return result.models["own"].unpacked(), signal_warnings(protocol.signals, result.signals)


def likeness(first, second):
    return abs(first @ second) / np.linalg.norm(first) / np.linalg.norm(second)


def test_the_filters_of_two_covariances_are_mnes():
    rng = np.random.default_rng(0)
    epochs = np.concatenate([rng.normal(size=(5, 5)) @ rng.normal(size=(8, 5, 99)) for _ in "ab"])
    theirs = CSP(5, component_order="alternate").fit(epochs, np.repeat([0, 1], 8))
    ours = contrasting_filters(*(np.hstack(e) @ np.hstack(e).T for e in np.split(epochs, 2)))
    for own, their in ((-1, 0), (0, 1), (-2, 2), (1, 3)):
        assert likeness(ours.weights[:, own], theirs.filters_[their]) == pytest.approx(1, abs=1e-4)
        assert likeness(ours.patterns[:, own], theirs.patterns_[their]) == pytest.approx(
            1, abs=1e-4
        )


@pytest.mark.parametrize("keys", [CSP_KEYS, SSD_KEYS])
@pytest.mark.parametrize("reference", [None, "average"])
def test_a_rhythm_is_found_and_keeps_its_microvolts(keys, reference):
    eeg = {"kind": "eeg"} | ({"reference": reference} if reference else {})
    arrays, warnings = learn(made_up(1, rhythm=15), keys, inputs__eeg=eeg)
    pattern = PATTERN - PATTERN.mean() * bool(reference)
    assert likeness(arrays["pattern"], pattern) > 0.98
    assert arrays["filter"] @ pattern == pytest.approx(pattern.max(), rel=0.1)
    assert warnings == []


@pytest.mark.parametrize(
    ("keys", "muscle", "words"),
    [
        (CSP_KEYS, 0, "noise could have given"),
        (SSD_KEYS, 0, "noise could have given"),
        (CSP_KEYS, 30, "probably learnt muscle near FC2"),
        (SSD_KEYS, 30, "noise could have given"),
    ],
)
def test_noise_and_muscle_are_warned_of(keys, muscle, words):
    (warning,) = learn(made_up(2, muscle=muscle), keys)[1]
    assert words in warning


def test_it_is_a_derivation_in_later_runs_and_sessions(tmp_path, cli):
    files = [
        save_fif(tmp_path / f"{n}_raw.fif", made_up(n, 15)[:count], RATE)
        for n, count in enumerate([6400, 1280])
    ]
    calibration, training = rtbci.replay(fields(), files, tmp_path / "out")
    assert np.isnan([calibration.signals[name] for name in ("mu", "locking", "own")]).all()
    assert cli("verify", calibration.folder)[0] == cli("verify", training.folder)[0] == 0

    weights = np.load(calibration.folder / "models" / "own.npz")["filter"]
    typed = " ".join(f"{w:+.12f} * {label}" for w, label in zip(weights, LABELS, strict=True))
    by_hand = fields(signals__mu__derivation=typed, signals__locking__between=[typed, "C4"])
    (fixed,) = rtbci.replay(by_hand, files[1], tmp_path / "fixed", runs="training")
    for name in ("mu", "locking"):
        assert np.isfinite(fixed.signals[name]).sum() > 10
        np.testing.assert_allclose(training.signals[name], fixed.signals[name], rtol=1e-6)

    protocol = rtbci.load_protocol(fields())
    with pytest.raises(InputError, match="run 'training' needs a trained 'own'"):
        starting_models(protocol, make_plan(protocol, "1", 0)[1:], {})
    other, given = fields(signals__own__band="15-25 Hz"), {"own": calibration.folder}
    with pytest.raises(InputError, match="learnt with another setting of `band`"):
        rtbci.replay(other, files[1], tmp_path / "other", runs="training", models=given)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"signals__mu__derivation": {"spatial_filter": "locking"}}, "no spatial filter 'locking'"),
        ({"signals__own__method": "ssd"}, "own.classes: ssd learns from `epochs`"),
        ({"signals__own__classes__phases": ["rest"]}, "CSP compares two phases"),
        ({"signals__own__channels": ["C3"]}, "needs 2 to 128 channels"),
        ({"runs__0__repeat": 1}, "has 2 trials, and training needs 4"),
    ],
)
def test_a_fault_is_refused_at_its_place(changes, words):
    with pytest.raises(InputError, match=words):
        rtbci.load_protocol(fields(**changes))


def patterns_of(path, folder):
    """Return the likeness of our first pattern to MNE's, for CSP and for SSD."""
    span = {"from": "0.5 s", "to": "3.5 s"}
    common = {"kind": "spatial_filter", "channels": MOTOR, "band": "8-13 Hz"}
    phases = [{"name": name, "duration": "4 s"} for name in ("rest", "move")]
    signals = {
        "csp": common | {"method": "csp", "classes": {"phases": ["move", "rest"], **span}},
        "ssd": common | {"method": "ssd", "epochs": {"phases": ["move", "rest"], "every": "2 s"}},
    }
    runs = [{"name": "calibration", "trial": "t", "repeat": 10, "train": ["csp", "ssd"]}]
    protocol = fields(signals=signals, feedback={}, trials__t__phases=phases, runs=runs)
    (run,) = rtbci.replay(protocol, path, folder, markers="T0=rest,T1=move,T2=move")
    ours = {n: np.array(list(run.summary[n]["learnt"]["pattern"].values())) for n in signals}

    raw = mne.io.read_raw_edf(path, preload=True).rename_channels(lambda n: n.strip(".").upper())
    raw.pick(MOTOR).crop(tmax=122)
    events, _ = mne.events_from_annotations(raw, {"T0": 2, "T1": 1, "T2": 1})
    narrow = raw.copy().filter(8, 13, l_trans_bandwidth=1, h_trans_bandwidth=1)
    epochs = mne.Epochs(narrow, events, tmin=0.5, tmax=3.5, baseline=None, preload=True)
    csp = CSP(2, component_order="alternate").fit(1e6 * epochs.get_data(), epochs.events[:, 2])
    edges = {"l_trans_bandwidth": 1, "h_trans_bandwidth": 1}
    bands = ({"l_freq": low, "h_freq": high, **edges} for low, high in ((8, 13), (5, 16)))
    ssd = SSD(raw.info, *bands, sort_by_spectral_ratio=False).fit(raw.get_data())
    return likeness(ours["csp"], csp.patterns_[1]), likeness(ours["ssd"], ssd.patterns_[0]), run


def test_on_real_eeg_the_patterns_are_like_mnes(data, tmp_path):
    with mne.use_log_level("error"):
        csp, ssd, _ = patterns_of(data / "eegmmidb" / "S007R04.edf", tmp_path)
    assert min(csp, ssd) > 0.95
