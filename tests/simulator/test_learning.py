from queue import SimpleQueue
from threading import Event

import numpy as np
import pytest

from rtbci.simulator import participant
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.simulator.roi_values import SimulatedRoiSender


def imagery_after(runs, eeg):
    for _ in range(runs):
        eeg.end_run()
    eeg.set_cue("right")
    return eeg.take(500)


@pytest.mark.parametrize(("learning", "runs", "skill"), [(0, 2, 0.2), (0.5, 1, 0.6), (0.5, 2, 0.8)])
def test_each_run_gains_a_share_of_the_remaining_way(learning, runs, skill):
    learner = imagery_after(runs, SimulatedEeg(skill=0.2, learning=learning))

    np.testing.assert_allclose(learner, imagery_after(0, SimulatedEeg(skill=skill)), atol=1e-4)
    assert np.abs(learner - imagery_after(0, SimulatedEeg(skill=skill + 0.1))).max() > 0.1


def test_the_marker_that_ends_a_run_is_what_teaches(monkeypatch):
    inbox, stop, sent = SimpleQueue(), Event(), []

    class Sender:
        start, chunk_size = 0.0, 500

        def send_when_due(self, chunk):
            sent.append(chunk)
            stop.set()

    monkeypatch.setattr(participant, "EegSender", lambda *_, **__: Sender())
    for marker in ("run/start/a", "run/end/a", "run/start/b", "right"):
        inbox.put((marker, 0.0))
    eeg, kept = SimulatedEeg(skill=0, learning=0.5), []
    participant.stream_eeg(eeg, "any", SimpleQueue(), kept.append, inbox, stop)

    assert kept == [0.5]
    np.testing.assert_array_equal(sent[0], imagery_after(0, SimulatedEeg(skill=0.5)))


def test_bold_learns_too():
    def second_run(skill, learning):
        scanner = SimulatedRoiSender(2, skill, 1, 0, learning)
        for marker in ("run/start/a", "run/end/a", "run/start/b", "right"):
            scanner.hear(marker, 0)
        return scanner.lines_due(20)

    assert second_run(0, 0.5) == second_run(0.5, 0) != second_run(0, 0)
