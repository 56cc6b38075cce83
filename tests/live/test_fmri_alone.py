"""A protocol without EEG, from the live run to the export."""

import json
import math
import time
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pylsl
import pytest
import pyxdf

import rtbci
from rtbci.bids.export import export_bids
from rtbci.core.engine import Engine
from rtbci.errors import InputError
from rtbci.live.active_run import PreparedRun
from rtbci.live.between_runs_watch import BetweenRunsWatch
from rtbci.live.recorder import Recorder
from rtbci.live.stream import EventStream
from rtbci.protocol.plan import make_plan
from rtbci.recompute.verify import verify
from rtbci.recording.journal import Journal
from rtbci.recording.tables import rebuild
from rtbci.results.digest import digest
from rtbci.rig import load_rig
from rtbci.simulator.head import HAND_AREAS
from rtbci.sources.base import RoiReading
from rtbci.sources.clock import Clock, ClockSettings
from rtbci.sources.eeg.amplifier import Amplifier
from tests.bids.test_export import validator_errors
from tests.live.virtual_run import live_header
from tests.support import run_folder, session_arguments, short_protocol, started, write_yaml

REST = {"name": "rest", "duration": "4 s", "show": ["cross"]}
RIGHT = {"name": "right", "duration": "16 s", "show": ["feedback"]}
FIELDS = {
    "format": 1,
    "name": "alone",
    "inputs": {"bold": {"kind": "roi", "channels": ["left_m1"], "tr": "1 s"}},
    "signals": {"m1": {"kind": "roi_value", "roi": "left_m1"}},
    "feedback": {"gauge": {"kind": "gauge", "signal": "m1", "start": 800, "target": 840}},
    "trials": {"block": {"phases": [REST, RIGHT]}},
    "runs": [{"name": "only", "trial": "block", "feedback": "gauge"}],
}
PROTOCOL = rtbci.load_protocol(FIELDS)


class Scanner:
    """Volume n has the value 800 + n, and comes 0.3 s after its end."""

    def __init__(self, moves_from, stops_at):
        self._moves_from, self._stops_at, self._next = moves_from, stops_at, 0

    def begin(self, start, dummies):
        self._start = start

    def poll(self):
        n, now = self._next, pylsl.local_clock()
        if n >= self._stops_at or now < self._start + n + 1.3:
            return []
        self._next, has_moved = n + 1, n >= self._moves_from
        return [RoiReading(now, n, (800.0 + n,), 2.0 if has_moved else 0.1, has_moved, True)]


def record(folder, protocol=PROTOCOL, moves_from=math.inf, stops_at=math.inf):
    """Record a run on a virtual clock."""
    clock, run = SimpleNamespace(time=1000.0), make_plan(protocol, "1", 0)[0]

    def sleep(seconds):
        clock.time += seconds + 1e-4

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pylsl, "local_clock", lambda: clock.time)
        patch.setattr("rtbci.sources.clock.time", Mock(time, sleep=sleep))
        amplifier = Amplifier(Clock(None), ClockSettings(), 0.2)
        rois, outlets = {"bold": Scanner(moves_from, stops_at)}, Mock(take_notes=list)
        inputs = SimpleNamespace(amplifier=amplifier, rois=rois, streams=[], outlets=outlets)
        between, watch = Mock(failure=""), BetweenRunsWatch(None)
        recorder = Recorder(inputs, Mock(), EventStream(False), between, None, watch)
        engine = Engine(protocol, run, amplifier.info)
        header = live_header(protocol, run, amplifier.info)
        with closing(Journal(folder / "run.xdf", header, protocol, clock.time)) as journal:
            writer = SimpleNamespace(add=journal.add, failure="")
            recorder.begin(PreparedRun(protocol, run, engine, writer, folder))
            while recorder.has_run:
                assert clock.time < 1100, "the run does not end"
                recorder.record()
            journal.add(engine.result())
    return rebuild(folder)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("alone") / "sub-1/ses-1/01-only").mkdir(parents=True)
    return record(folder)


def test_each_volume_gives_feedback_until_the_next_and_the_run_verifies(run):
    assert run.summary["complete"] and run.summary["run"]["notes"] == []
    assert (run.summary["timing"]["ticks"], run.summary["timing"]["volumes"]) == (160, 20)
    assert [(event["onset"], event["trial_type"]) for event in run.events] == [
        (0, "rest"),
        (4, "right"),
    ]
    assert run.summary["timing"]["missing_volumes"] == 0
    assert np.isnan(run.signals["m1"][:10]).all()
    assert run.signals["m1"][15::8].tolist() == list(range(800, 819))
    assert verify(run.folder).largest_difference == 0


def test_no_eeg_is_invented(run, tmp_path):
    streams, _ = pyxdf.load_xdf(run.journal)
    kinds = [stream["info"]["type"][0] for stream in streams]
    assert "ROI" in kinds and "EEG" not in kinds
    for read in (
        run.read_eeg,
        run.to_mne,
        lambda: rtbci.replay(short_protocol(), run.folder, tmp_path),
    ):
        with pytest.raises(InputError, match="has no EEG"):
            read()


def test_a_replay_gives_the_same_values(run, tmp_path):
    (again,) = rtbci.replay(PROTOCOL, run.folder, tmp_path)
    np.testing.assert_array_equal(again.signals["m1"][15::8], run.signals["m1"][15::8])
    assert again.events == run.events and again.summary["complete"]
    with pytest.raises(InputError, match="reads no EEG"):
        rtbci.replay(PROTOCOL, tmp_path / "eeg.vhdr", tmp_path)


def test_the_export_is_valid_bids_without_eeg(run, tmp_path):
    assert export_bids(run.folder, tmp_path).failures == []
    assert validator_errors(tmp_path) == []
    assert not list(tmp_path.rglob("*eeg*"))
    (rois,) = tmp_path.rglob("*roibold_physio.tsv.gz")
    assert np.loadtxt(rois)[:, 0].tolist() == list(range(800, 820))


def neutral_note(run):
    (note,) = (note for note in run.summary["run"]["notes"] if "no value for a while" in note)
    return note


def test_when_volumes_stop_the_feedback_goes_neutral_and_the_note_says_why(tmp_path):
    run = record(tmp_path, stops_at=5)
    assert run.time[np.isfinite(run.signals["m1"])].max() == pytest.approx(5.3 + 2.5, abs=0.2)
    assert "No volumes are coming" in neutral_note(run)
    assert "5 volumes, 15 more never came" in digest(run)


def test_volumes_dropped_for_motion_are_named_as_the_cause(tmp_path):
    note = neutral_note(record(tmp_path, moves_from=5))
    assert "Head motion" in note and "electrodes" not in note


def test_intermittent_feedback_is_not_missed_during_its_block(tmp_path):
    mean = {"kind": "phase_mean", "signal": "m1", "phases": ["right"]}
    fields = FIELDS | {
        "signals": FIELDS["signals"] | {"block": mean},
        "feedback": {"gauge": FIELDS["feedback"]["gauge"] | {"signal": "block"}},
        "runs": [FIELDS["runs"][0] | {"repeat": 2}],
    }
    assert record(tmp_path, rtbci.load_protocol(fields)).summary["run"]["notes"] == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs": {}}, "no input of kind eeg or roi"),
        ({"artefacts": {"amplitude": "100 uV"}}, "judge EEG, and there is none"),
        ({"signals": {"m1": {"kind": "rms", "derivation": "C3"}}}, "needs an input of kind eeg"),
    ],
)
def test_what_needs_eeg_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        rtbci.load_protocol(FIELDS | change)


def test_a_marker_that_could_never_come_is_refused(tmp_path):
    with pytest.raises(InputError, match="no EEG that could carry the marker"):
        load_rig("brainamp_mr").check_trigger(PROTOCOL, has_keys=True)
    rig = {"format": 1, "name": "mr", "inputs": {}, "trigger": {"key": 5, "stream": "mr"}}
    with pytest.raises(InputError, match="comes from the keyboard"):
        load_rig(write_yaml(tmp_path / "rig.yaml", rig))


def test_from_the_localizer_to_feedback_in_the_simulated_scanner(tmp_path):
    blocks = [(REST, "3 s"), (RIGHT, "7 s"), (REST, "8 s")]
    fields = FIELDS | {
        "inputs": {"bold": FIELDS["inputs"]["bold"] | {"tr": "500 ms"}},
        "trials": {
            "move": {"phases": [phase | {"duration": length} for phase, length in blocks]},
            "block": {"phases": [RIGHT | {"duration": "3 s"}]},
        },
        "runs": [{"name": "localizer", "trial": "move"}, *FIELDS["runs"]],
    }
    inputs = {"bold": {"source": "simulator", "scanner": True, "skill": 1, "noise": 0.3}}
    unused, trigger = {"source": "lsl", "name": "absent"}, {"marker": "R128", "dummies": 2}

    arguments = session_arguments(tmp_path, unused, fields, inputs=inputs, trigger=trigger)
    with started(*arguments) as session:
        output, errors = session.communicate(timeout=240)

    assert session.returncode == 0, errors
    assert "EEG" not in output
    (found,) = (json.loads(path.read_text()) for path in tmp_path.rglob("rois.json"))
    assert found["peak_ras_mm"] == pytest.approx(HAND_AREAS[0], abs=9)
    run = rtbci.read_run(run_folder(tmp_path, "02-only"))
    assert run.summary["complete"] and run.summary["timing"]["volumes"] > 0
    assert verify(run.folder).largest_difference == 0
