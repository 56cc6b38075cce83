"""A baseline from an earlier run is that of the day, and of the band in use."""

import json
from contextlib import closing

import numpy as np
import pytest

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.controls import Command
from rtbci.errors import InputError
from rtbci.events import Refused
from rtbci.live.machine import SessionFacts, SessionMachine
from rtbci.live.plan import plan_session
from rtbci.protocol.plan import make_plan
from rtbci.results.blocks import block_means, find_drivers
from rtbci.results.runs import judged_run
from rtbci.results.transfer import find_transfers
from tests.support import Sender, changed_fields, eeg_info, noise, save_fif, session_arguments

BASELINE = {"run": "baseline", "phase": "rest"}
FIELDS = {
    "format": 1,
    "name": "daily",
    "parameters": {"low": {"default": "8 Hz", "range": "6 to 10 Hz", "live": True}},
    "inputs": {"eeg": {"kind": "eeg"}},
    "signals": {
        "mu": {
            "kind": "band_power",
            "derivation": "C3",
            "band": {"from": "$low", "to": "14 Hz"},
            "window": "250 ms",
        },
        "z": {"kind": "zscore", "signal": "mu", "baseline": BASELINE},
        "change": {"kind": "relative", "signal": "mu", "baseline": BASELINE},
    },
    "feedback": {"ball": {"kind": "ball", "y": {"signal": "z", "target": 2}}},
    "trials": {
        "rest": {"phases": [{"name": "rest", "duration": "3 s"}]},
        "train": {"phases": [{"name": "train", "duration": "1 s", "show": ["feedback"]}]},
    },
    "runs": [
        {"name": "baseline", "trial": "rest"},
        {"name": "training", "trial": "train", "feedback": "ball"},
    ],
}


@pytest.fixture
def files(tmp_path):
    return [save_fif(tmp_path / f"{n}_raw.fif", noise(3.1, seed=n)) for n in range(2)]


def test_a_replay_scores_later_files_against_the_first(files, tmp_path, cli):
    baseline, training = rtbci.replay(FIELDS, files, tmp_path / "both")
    rest, mu = baseline.signals["mu"][np.array(baseline.phase) == "rest"], training.signals["mu"]
    assert np.isnan(baseline.signals["z"]).all()
    assert np.isfinite(mu).sum() > 6
    mean, spread = np.nanmean(rest), np.nanstd(rest, ddof=1)
    np.testing.assert_allclose(training.signals["z"], (mu - mean) / spread, atol=1e-6)
    np.testing.assert_allclose(training.signals["change"], mu / mean - 1, atol=1e-6)
    assert [cli("verify", run.folder)[0] for run in (baseline, training)] == [0, 0]

    alone = {"files": files[1], "out": tmp_path / "alone", "runs": "training"}
    with pytest.raises(InputError, match=r"there is none\. .* --model z=RUN_FOLDER"):
        rtbci.replay(FIELDS, **alone)
    alone["models"] = {"z": baseline.folder}
    with pytest.raises(InputError, match=r"with mu.band at 8.0-14.0 Hz \(now 9.0-14.0 Hz\)"):
        rtbci.replay(FIELDS, **alone, parameters={"low": "9 Hz"})
    (again,) = rtbci.replay(FIELDS, **alone)
    np.testing.assert_array_equal(again.signals["z"], training.signals["z"])


def test_a_baseline_with_too_few_values_is_told_and_not_used(files, tmp_path):
    eeg = noise(3.1)
    eeg[300:] = np.nan
    spoilt = save_fif(tmp_path / "spoilt_raw.fif", eeg)
    with pytest.raises(InputError, match="run 'training' needs the baseline of 'z'"):
        rtbci.replay(FIELDS, [spoilt, files[1]], tmp_path / "out")
    (folder,) = (tmp_path / "out").iterdir()
    notes = " ".join(json.loads((folder / "summary.json").read_text())["run"]["notes"])
    assert "'z' has no baseline: its signal had a value for 1.0 s, and 2.0 s are needed" in notes


def test_only_the_same_session_with_the_same_band_gets_it(tmp_path, cli):
    with Sender(noise(20)) as sender:
        assert (
            cli(*session_arguments(tmp_path, sender.source, FIELDS), "--runs", "baseline")[0] == 0
        )
    protocol = rtbci.load_protocol(FIELDS)

    def models(session, **options):
        plan = plan_session(
            protocol, tmp_path / "out", "01", session, names=["training"], **options
        )
        with closing(plan):
            return plan.models

    assert set(models("01")) == set(models("01", resume=True)) == {"z", "change"}
    with pytest.raises(InputError, match="this session's run 'baseline', and there is none"):
        models("02")
    with pytest.raises(InputError, match=r"was taken with mu\.band"):
        models("01", parameters={"low": "7 Hz"})


@pytest.mark.parametrize(("models", "is_refused"), [((), True), (("z",), False)])
def test_the_baseline_run_cannot_be_skipped_while_a_later_run_lacks_it(models, is_refused):
    protocol = rtbci.load_protocol(FIELDS)
    facts = SessionFacts(eeg=eeg_info(), run_names=["baseline", "training"], protocol=protocol)
    machine = SessionMachine(facts, make_plan(protocol, "1", 0), models, 0.0)
    machine.command(Command(1.0, "skip"), 1.0)
    reasons = [each.reason for each in machine.actions if isinstance(each, Refused)]
    assert ["run training needs its baseline" in each for each in reasons] == [True] * is_refused


def test_a_staircase_cannot_move_what_a_baseline_rests_on():
    staircase = {"up": "hit", "down": "timeout", "step": 0.1}
    fields = changed_fields(
        FIELDS,
        {
            "parameters__gain": {"default": 1, "range": "1 to 2", "staircase": staircase},
            "signals__scaled": {"kind": "formula", "value": "$gain * mu"},
            "trials__train__phases__0__until": {"hit": "z > 1"},
        },
    )
    rtbci.load_protocol(fields)
    with pytest.raises(InputError, match=r"scaled\.value: this is fixed when a run begins"):
        rtbci.load_protocol(changed_fields(fields, {"signals__z__signal": "scaled"}))


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("{run: baseline,", "{run: basline,", "there is no run 'basline'"),
        ("phase: rest}}", "phase: train}}", "there is no phase in run baseline called 'train'"),
        ("phase: rest}}", "phase: rest, trim: 30 s}}", "lasts 60 s, and 62 s are needed"),
        ("baseline, phase: rest", "transfer, phase: train", "no value until run transfer is over"),
        ("baseline, phase: rest", "eyes, phase: open", "run eyes measures peak"),
    ],
)
def test_a_fault_in_the_protocol_is_refused_on_its_line(right, wrong, words, tmp_path):
    text = (shipped_folder("protocols") / "individual_alpha.yaml").read_text()
    line = text[: text.index("alpha_z: {")].count("\n") + 1
    (path := tmp_path / "p.yaml").write_text(text.replace(right, wrong, 1))
    with pytest.raises(InputError, match=f"p.yaml:{line}: .*{words}"):
        rtbci.load_protocol(path)


def test_a_released_baseline_is_written_out_as_before():
    written = rtbci.load_protocol("smr").model_dump(mode="json")["signals"]["smr_change"]
    assert written["baseline"] == {"phase": "rest", "trim": "2.0 s"}


def test_transfer_is_tested_against_zero_also_through_smoothing(files, tmp_path):
    changes = {
        "signals__steady": {"kind": "smooth", "signal": "z", "window": "250 ms"},
        "feedback__ball__y__signal": "steady",
        "runs": [*FIELDS["runs"], {"name": "transfer", "trial": "train", "repeat": 3}],
    }
    stronger = save_fif(tmp_path / "stronger_raw.fif", 3 * noise(3.1, seed=2))
    runs = rtbci.replay(changed_fields(FIELDS, changes), [*files, stronger], tmp_path / "out")
    judged = [judged_run(run) for run in runs]
    (transfer,) = find_transfers(judged, find_drivers(judged), [])
    assert (transfer.before, transfer.sign) == (0, 1)
    assert transfer.after == pytest.approx(np.nanmean(runs[2].signals["steady"]), rel=0.1)
    blocks = [block.mean for block in block_means(judged[2], "steady")]
    # The baseline's own error makes this the interval within which one more block would fall.
    assert transfer.gain.error == pytest.approx(np.std(blocks, ddof=1) * np.sqrt(1 + 1 / 3))
