"""A shortened perronnet2017 against the simulated scanner, from localizer to bimodal feedback."""

import json

import numpy as np
import pytest
from ruamel.yaml import YAML

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.recompute.verify import verify
from rtbci.simulator.head import HAND_AREAS
from tests.support import run_folder, session_arguments, started


def shipped(folder, name):
    return YAML(typ="safe").load(shipped_folder(folder) / f"{name}.yaml")


def short_perronnet():
    fields = shipped("protocols", "perronnet2017")
    fields["inputs"]["bold"]["tr"] = "500 ms"
    rest, move = fields["trials"]["move"]["phases"]
    blocks = [(rest, "5 s"), (move, "9 s"), (rest, "11 s")]  # as long as the cleaning needs
    fields["trials"]["move"]["phases"] = [phase | {"duration": time} for phase, time in blocks]
    # The rest must outlast the check of the templates that are carried over, and a window.
    for phase, time in zip(fields["trials"]["imagine"]["phases"], ("11 s", "10 s"), strict=True):
        phase["duration"] = time
    localizer, bimodal = fields["runs"][0], fields["runs"][2]["counterbalance"][2]
    fields["runs"] = [run | {"repeat": 1} for run in (localizer, bimodal)]
    return fields


def test_from_the_localizer_to_bimodal_feedback(tmp_path):
    rig = shipped("hardware", "simulated_scanner")
    eeg = rig["inputs"].pop("eeg") | {"skill": 1, "noise": 0.5}
    eeg["clean"][1]["beats"] = 4
    arguments = session_arguments(
        tmp_path, eeg, short_perronnet(), inputs=rig["inputs"], trigger=rig["trigger"]
    )
    (temporary := tmp_path / "temporary").mkdir()

    with started(*arguments, **dict.fromkeys(("TMPDIR", "TEMP"), str(temporary))) as session:
        output, errors = session.communicate(timeout=240)

    print(output, errors)
    assert session.returncode == 0
    assert not list(temporary.iterdir())
    (found,) = (json.loads(path.read_text()) for path in tmp_path.rglob("rois.json"))
    assert found["peak_ras_mm"] == pytest.approx(HAND_AREAS[0], abs=9)
    runs = [rtbci.read_run(run_folder(tmp_path, name)) for name in ("01-MLOC", "02-EEG-fMRI-NF")]
    for run in runs:
        assert run.summary["complete"] and verify(run.folder).largest_difference == 0
    assert np.ptp(runs[1].read_eeg().microvolts) > 5000  # the raw EEG is what is recorded
    for name, seconds, least in (("eeg_lat", 7, 0.1), ("fmri_lat", 3, 0.003)):  # BOLD is slow
        values = runs[1].signals[name][-8 * seconds :]
        print(name, np.isfinite(values).mean(), np.nanmean(values))
        assert np.isfinite(values).mean() > 0.5 and np.nanmean(values) > least
