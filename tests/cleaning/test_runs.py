"""A rig's `clean` steps in replay and in a live run."""

import numpy as np
import pytest

import rtbci
from tests.cleaning.artefacts import MARKER, STEPS, gradients, in_scanner, real_eeg
from tests.sources.servers import RdaServer, paced, rda_block, rda_start
from tests.support import (
    LABELS,
    MARKERS,
    noise,
    run_folder,
    save_fif,
    session_arguments,
    short_fields,
    started,
    write_yaml,
)


def write_rig(folder, steps):
    inputs = {"eeg": {"source": "rda", "clean": list(steps)}}
    return write_yaml(folder / "rig.yaml", {"format": 1, "name": "mr", "inputs": inputs})


def test_replay_recovers_the_laterality_of_real_eeg(data, tmp_path, cli):
    eeg, cues = real_eeg([data / "eegmmidb" / "S007R04.edf"])
    dirty, volumes = in_scanner(eeg, 5000, per_minute=90)
    markers = [*cues, *((time, MARKER) for time in volumes)]
    skill = {"kind": "band_power", "derivation": "FC1", "band": "8-12 Hz", "window": "2 s"}
    windows = {"signals__mu_left__window": "2 s", "signals__mu_right__window": "2 s"}
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(signals__skill=skill, **windows))
    options = ["--markers", MARKERS, "--out", tmp_path]
    true = save_fif(tmp_path / "true_raw.fif", eeg, 5000, LABELS[:4], cues)
    scanned = save_fif(tmp_path / "mr_raw.fif", dirty, 5000, (*LABELS[:4], "ECG"), markers)
    assert cli("replay", protocol, true, *options)[0] == 0
    assert cli("replay", protocol, scanned, *options, "--rig", write_rig(tmp_path, STEPS))[0] == 0

    expected, run = (rtbci.read_run(tmp_path / name) for name in ("01-true_raw", "02-mr_raw"))
    filled = slice(76 * 8, -8)
    pair = np.array([each.signals["eeg_lat"][filled] for each in (expected, run)])
    assert np.isfinite(pair).mean() > 0.95
    assert np.corrcoef(pair[:, np.isfinite(pair).all(axis=0)])[0, 1] >= 0.85
    assert np.isnan(run.signals["mu_left"][: 20 * 8]).all()
    assert run.summary["rejected"]["cleaning"]["gradient"]["tr"] == 2
    assert "bit for bit" in cli("verify", tmp_path / "02-mr_raw")[1]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (STEPS[::-1], "inputs.eeg.clean: heartbeats cannot be found under the gradients"),
        ([{"kind": "gradients"}], "clean[1].kind: 'gradients' is not known"),
        ([{"kind": "pulse", "beats": 1}], "clean[1].beats"),
        ([{"kind": "loops", "channels": ["CWL1"]}], "has no loop CWL1"),
        (STEPS, "no channel ECG to find heartbeats in"),
    ],
)
def test_wrong_steps_are_refused(tmp_path, cli, steps, words):
    file, rig = save_fif(tmp_path / "a_raw.fif", noise(10)), write_rig(tmp_path, steps)
    protocol = write_yaml(tmp_path / "p.yaml", short_fields())
    status, _, errors = cli("replay", protocol, file, "--rig", rig, "--out", tmp_path)
    assert status == 2 and words in " ".join(errors.split())


def test_a_live_run_records_the_raw_eeg_and_verifies(tmp_path, cli):
    eeg = np.random.default_rng(0).normal(0, 10, (150_000, 6))
    dirty = (eeg + gradients(len(eeg), 6, 5000, tr=0.4)).astype("float32")
    with RdaServer(rda_start(rate=5000.0)) as server:

        def send(number, block):
            server.send(rda_block(number, block, [(37, "Response", "R128")] * (number % 20 == 0)))

        source = server.source | {"clean": [STEPS[0]]}
        arguments = session_arguments(tmp_path, source, short_fields(runs__0__repeat=2))
        with paced(send, dirty, 5000.0, 100), started(*arguments) as process:
            _, errors = process.communicate(timeout=200)
    assert process.returncode == 0, errors

    assert "bit for bit" in cli("verify", run_folder(tmp_path))[1]
    run = rtbci.read_run(run_folder(tmp_path))
    assert run.read_eeg().microvolts.std() > 10 * eeg.std()
    gradient = run.summary["rejected"]["cleaning"]["gradient"]
    assert gradient["tr"] == 0.4 and gradient["restarts"] == 0
    power = run.signals["mu_left"]
    assert np.isnan(power[:16]).all() and np.isfinite(power[-8:]).all()
    assert "The EEG cleaning is ready." in run.summary["run"]["notes"]
