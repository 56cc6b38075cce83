"""The skill metrics are computed beside the feedback, and never in its way."""

import threading

import numpy as np
import pytest

import rtbci
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.live import active_run
from rtbci.messages import Deferred, End, Job, JobDone, Samples, Start, Tick
from rtbci.protocol.plan import make_plan
from rtbci.signals.kinds.skill.geometry import Geometry
from tests.live.virtual_run import record
from tests.support import drive, eeg_info, noise, short_protocol


def test_ticks_finished_long_after_their_samples_have_the_same_bits():
    protocol, data = short_protocol(runs__0__repeat=6), noise(18)
    expected, expected_result = drive(protocol, data)
    run, stamps = make_plan(protocol, "1", 0)[0], np.arange(len(data)) / 250
    engine = Engine(protocol, run, eeg_info(), defers=True)
    phases = [phase for phase, _ in PhaseScheduler(run, 0.0).due(np.inf)]
    messages = (Start(0.0), *phases, Samples(stamps, data), End(stamps[-1]))

    waiting = [each for m in messages for each in engine.step(m) if isinstance(each, Deferred)]
    outputs = [output for each in waiting for output in each.work()]

    values = np.array([each.values for each in outputs if isinstance(each, Tick)]).T
    assert np.isfinite(expected["skill.class_dis"]).sum() > 50
    for column, found in zip(protocol.columns(), values, strict=True):
        if "chance" not in column:  # these wait for the jobs
            np.testing.assert_array_equal(found, expected[column], column)
    job = next(each for each in outputs if isinstance(each, Job))
    list(engine.step(JobDone(job.signal, job.number, job.work())))
    np.testing.assert_equal(engine.result().signals, expected_result.signals)


@pytest.mark.parametrize(
    "change",
    [
        {"feedback__ball__y": {"signal": "skill.class_dis", "target": 1}},
        {"signals__twice": {"kind": "formula", "value": "2 * skill.class_dis"}},
    ],
)
def test_a_skill_signal_that_something_reads_is_not_deferred(change):
    def defers(protocol):
        return Engine(protocol, make_plan(protocol, "1", 0)[0], eeg_info(), defers=True).defers

    assert defers(short_protocol())
    assert not defers(short_protocol(**change))


def test_geometry_that_is_stuck_costs_no_feedback_and_no_result(tmp_path, monkeypatch):
    (tmp_path / "plain").mkdir()
    plain = record(tmp_path / "plain", monkeypatch)
    is_free, take = threading.Event(), Geometry.take
    is_free.set()
    monkeypatch.setattr(Geometry, "take", lambda *both: is_free.wait() and take(*both))

    def hold(_):
        is_free.clear()
        monkeypatch.setattr(active_run, "GEOMETRY_WAIT_SECONDS", 0.0)

    def free(_):
        is_free.set()
        monkeypatch.setattr(active_run, "GEOMETRY_WAIT_SECONDS", 30.0)

    # The virtual clock runs fast, so the real wait must outlast any pause of this computer.
    monkeypatch.setattr(active_run, "GEOMETRY_WAIT_SHARE", 1000.0)
    free(None)
    stuck = record(tmp_path, monkeypatch, events=[(12, hold), (18, free)], defers=True)

    times, levels = zip(*((time, each.levels) for time, each in stuck.feedback), strict=True)
    np.testing.assert_allclose(times, [time for time, _ in plain.feedback], atol=0.002)
    np.testing.assert_array_equal(levels, [each.levels for _, each in plain.feedback])
    assert stuck.run.summary["skill"] == plain.run.summary["skill"]
    found, expected = (each.run.signals["skill.distance.rest"] for each in (stuck, plain))
    left_out = np.flatnonzero(np.isnan(found) & np.isfinite(expected)) / 8
    assert (left_out[0], left_out[-1]) == pytest.approx((14, 18), abs=0.3)
    np.testing.assert_array_equal(found[19 * 8 :], expected[19 * 8 :])
    assert sum("cannot keep up" in note.text for note in stuck.notes) == 1
    verdict = rtbci.verify(tmp_path)
    assert (verdict.passed, verdict.largest_difference) == (True, 0)


def test_a_fault_in_the_geometry_reaches_the_processing_thread(tmp_path, monkeypatch):
    monkeypatch.setattr(Geometry, "take", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        record(tmp_path, monkeypatch, defers=True)
