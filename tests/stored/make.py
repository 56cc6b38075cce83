"""Records the data of a new format: python -m tests.stored.make tests/stored/format-N"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import rtbci
from rtbci.cli import main
from rtbci.simulator.bold import SimulatedBold
from rtbci.simulator.eeg import SimulatedEeg
from tests.cleaning.artefacts import in_scanner
from tests.support import Sender, save_fif

RATE = 100.0
LABELS = ("FC1", "CP1", "FC2", "CP2", "C3", "C4", "Fz", "Pz")
STATEMENTS = "format: 1\nchecklist:\n  1b: Two simulated participants need no power analysis.\n"


def imagine(phases, seed):
    """Return the simulated participant's EEG through (name, seconds) phases, and their markers."""
    person, parts, markers, time = SimulatedEeg(RATE, skill=1, noise=0.3, seed=seed), [], [], 0.0
    for name, seconds in phases:
        person.set_cue(name)
        parts.append(person.take(round(seconds * RATE)))
        markers.append((time, name))
        time += seconds
    return np.concatenate(parts)[:, [person.info.labels.index(each) for each in LABELS]], markers


def hands_file(path, repeat, seed):
    trials = [("rest", 0.5), ("left", 2), ("rest", 0.5), ("right", 2)] * repeat
    eeg, markers = imagine([*trials, ("rest", 0.5)], seed)
    return save_fif(path, eeg.astype(float), RATE, LABELS, markers)


def _record_session(study, rig, participant):
    eeg, _ = imagine([("rest", 20)], seed=int(participant))
    options = ["--participant", participant, "--out", study, "--display", "none", "--no-report"]
    with Sender(eeg, RATE, LABELS, name="stored-eeg"):
        _call("run", "--rig", rig, *options, "--unattended")


def _call(*arguments):
    assert main([str(each) for each in arguments]) == 0, arguments


def _make_training(folder, scratch):
    files = [hands_file(scratch / "calibration.fif", 5, 1), hands_file(scratch / "bar.fif", 1, 2)]
    runs = rtbci.replay(folder / "training.yaml", files, scratch / "a", markers="rest,left,right")
    shutil.copytree(runs[1].folder, folder / "training" / runs[1].folder.name)


def _make_scanner(folder, scratch):
    files, tables = [], []
    for name, repeat in (("localizer", 4), ("feedback", 1)):
        phases = [("rest", 8), ("right", 4)] * repeat
        eeg, volumes = in_scanner(imagine(phases, seed=repeat)[0], RATE, tr=1.0)
        markers = [(time, "R128") for time in volumes]
        files.append(save_fif(scratch / f"{name}.fif", eeg, RATE, (*LABELS, "ECG"), markers))
        bold, rows = SimulatedBold(1.0, seed=repeat), []
        for phase, seconds in phases:
            bold.set_cue(phase)
            rows.extend(bold.take(seconds))
        tables.append(scratch / f"{name}.tsv")
        np.savetxt(tables[-1], rows, delimiter="\t", header="left_m1\tright_m1", comments="")
    protocol, rig = folder / "scanner.yaml", folder / "scanner-rig.yaml"
    runs = rtbci.replay(protocol, files, scratch / "b", rig=rig, inputs={"bold": tables})
    # The long first run only learns the templates, which the second carries in its journal.
    shutil.copytree(runs[1].folder, folder / "scanner" / runs[1].folder.name)


def _make_rules(folder, scratch):
    file = hands_file(scratch / "reach.fif", 3, 4)
    (run,) = rtbci.replay(folder / "rules.yaml", file, scratch / "c", parameters={"hand": "right"})
    shutil.copytree(run.folder, folder / "rules" / run.folder.name)


def _make_study(folder):
    study = folder / "study"
    _call("study", "create", folder / "study.yaml", "--out", study)
    for participant in ("01", "02"):
        _call("study", "enrol", study, "--stratum", "hand=right")
        _record_session(study, folder / "rig.yaml", participant)
    for lock in study.rglob(".lock"):
        lock.unlink()
    (study / "report.yaml").write_bytes(STATEMENTS.encode())


if __name__ == "__main__":
    target = Path(sys.argv[1])
    if any(path.is_dir() for path in target.iterdir()):
        sys.exit(f"{target} holds recordings, which are never made again. Start a new folder.")
    os.environ["LSLAPICFG"] = str(Path(rtbci.__file__).with_name("lsl_local.cfg"))
    os.environ["LOGNAME"] = "operator"  # for the study's log
    with tempfile.TemporaryDirectory() as temporary:
        _make_training(target, Path(temporary))
        _make_scanner(target, Path(temporary))
        _make_rules(target, Path(temporary))
    _make_study(target)
