import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.simulator.bold import BASELINES, SimulatedBold
from rtbci.simulator.roi_values import SimulatedRoiSender


def percent_change(hand, **settings):
    bold, blocks = SimulatedBold(**settings), []
    for phase in ["rest", hand] * 20:
        bold.set_cue(phase)
        blocks.append(bold.take(10)[-6:].mean(axis=0))
    return 100 * (np.mean(blocks[1::2], axis=0) / np.mean(blocks[::2], axis=0) - 1)


def test_imagery_raises_mostly_the_opposite_side():
    for contralateral, ipsilateral in [percent_change("right"), percent_change("left")[::-1]]:
        assert 0.1 < ipsilateral < 0.5 < 1 < contralateral < 2
    assert np.abs(percent_change("right", skill=0)).max() < 0.15


def test_a_brief_effort_peaks_after_five_seconds_and_undershoots():
    bold = SimulatedBold(tr=0.25, noise=0)
    bold.set_cue("right", 0)
    bold.set_cue("rest", 1)
    response = bold.take(160)[:, 0] - BASELINES[0]
    assert 5 < response.argmax() / 4 < 7
    assert 14 < response.argmin() / 4 < 19
    assert -0.2 < response.min() / response.max() < -0.05
    assert response[-1] == 0


@given(st.lists(st.integers(0, 200), min_size=1, max_size=10))
def test_bold_does_not_depend_on_chunking(sizes):
    whole, cut = SimulatedBold(), SimulatedBold()
    whole.set_cue("left", 3)
    cut.set_cue("left", 3)
    assert np.array_equal(np.concatenate([cut.take(n) for n in sizes]), whole.take(sum(sizes)))


def numbers(lines):
    return [json.loads(line)["volume"] for line in lines]


def test_the_scanner_runs_from_start_to_end():
    scanner = SimulatedRoiSender(tr=2, skill=0.8, noise=1, seed=0)
    assert scanner.lines_due(100) == []
    for start in (100, 200):
        scanner.hear("run/start/a", start)
        assert scanner.lines_due(start + 1.999) == []
        assert numbers(scanner.lines_due(start + 4)) == [0, 1]
        assert numbers(scanner.hear("run/end/a", start + 5.999)) == [2]
        assert scanner.lines_due(start + 50) == []


@pytest.mark.parametrize("markers", [["run/start/a", "left"], ["left", "run/start/a"]])
def test_the_first_phase_counts_in_either_order(markers):
    scanner = SimulatedRoiSender(tr=2, skill=1, noise=0, seed=0)
    for marker in [*markers, "cross", "text/right"]:
        scanner.hear(marker, 100)
    last = json.loads(scanner.lines_due(120)[-1])
    assert last["right_m1"] / BASELINES[1] > last["left_m1"] / BASELINES[0] + 0.005
