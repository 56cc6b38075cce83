"""Templates that go from one run to the next."""

import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.cleaning.cleaner import Cleaner
from tests.cleaning.artefacts import MARKER, STEPS, gradients, heart, in_scanner
from tests.cleaning.test_steps import INFO, RATE, clean, error, scanning
from tests.support import LABELS, noise, save_fif, short_fields, write_yaml

EEG = np.random.default_rng(5).normal(0, 10, (20 * RATE, 7))
GRADIENTS, PULSE = gradients(len(EEG), 7, RATE, tr=1.0), heart(len(EEG) + 400, 6, RATE, 80)[400:]
MARKERS = np.arange(20.0) - 1e-4  # a run starts just after its trigger


@pytest.fixture(scope="module")
def last_run():
    return clean(*in_scanner(scanning(55)[0][:, :6], RATE, tr=1.0), STEPS)[1].model()


@pytest.mark.parametrize("trouble", ["none", "twitch", "missed marker"])
def test_the_next_run_is_clean_within_seconds_whatever_its_offsets(last_run, trouble):
    dirty = EEG + GRADIENTS + PULSE + 9000
    if trouble == "twitch":
        dirty[300:600] += np.random.default_rng(2).normal(0, 300, (300, 7))
    markers = np.delete(MARKERS, [1] if trouble == "missed marker" else [])
    cleaned, cleaner = clean(dirty, markers, STEPS, last_run=last_run)
    assert np.isnan(cleaned[: 4 * RATE]).all() and error(cleaned, EEG, 7) < 6
    assert [note.text for note in cleaner.take_notes(0)] == ["The EEG cleaning is ready."]
    assert cleaner.summary()["gradient"]["carried"] and cleaner.summary()["pulse"]["carried"]


@pytest.mark.parametrize("change", ["moved", "one lead", "other TR", "larger pulse", "other pulse"])
def test_a_template_that_does_not_fit_is_dropped_before_any_feedback(last_run, change):
    artefact, pulse, markers = GRADIENTS.copy(), PULSE.copy(), MARKERS
    if change == "moved":
        artefact *= 1.03
    elif change == "one lead":
        artefact[:, 2] *= 1.2
    elif change == "other TR":
        artefact, markers = gradients(len(EEG), 7, RATE, tr=0.8), 0.8 * np.arange(25)
    elif change == "larger pulse":
        pulse[:, :6] *= 1.5
    else:
        pulse[:, :6] = pulse[:, 5::-1]
    cleaned, cleaner = clean(EEG + artefact + pulse, markers, STEPS, last_run=last_run)
    assert np.isnan(cleaned[: 12 * RATE]).all() and not cleaner.summary()["pulse"]["carried"]
    assert "does not fit" in cleaner.take_notes(0)[0].text
    assert cleaner.summary()["gradient"]["ready"]


def test_templates_of_another_amplifier_are_left_alone(last_run):
    other = Cleaner(replace(INFO, labels=(*LABELS[::-1], "ECG")), last_run)
    assert other.summary()["gradient"]["tr"] is None
    assert Cleaner(INFO, last_run).summary()["gradient"]["tr"] == 1


def test_a_replayed_run_that_starts_from_templates_verifies(tmp_path, cli):
    dirty, volumes = in_scanner(noise(35, RATE), RATE, tr=1.0)
    markers = [(time, MARKER) for time in volumes]
    file = save_fif(tmp_path / "mr_raw.fif", dirty, RATE, (*LABELS, "ECG"), markers)
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(runs__0__repeat=11))
    first, second = rtbci.replay(protocol, [file, file], tmp_path, rig="brainamp_mr")
    waits = [run.summary["rejected"]["cleaning"]["ready_after"] for run in (first, second)]
    assert waits[0] > 20 and waits[1] < 7
    assert "bit for bit" in cli("verify", second.folder)[1]
    assert not (second.folder / "models").exists()
