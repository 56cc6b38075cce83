"""What the server keeps and works out, without a server."""

import json

import numpy as np
import pytest

from rtbci.console import updates
from rtbci.console.board import Board
from rtbci.console.head import place_of
from rtbci.console.mirror import Mirror
from rtbci.console.wire import Batch
from tests.support import eeg_info, noise

KINDS = {"lat": "erd_laterality", "s.class_dis": "skill", "s.class_dis_chance": "skill"}


def opened_board(info=None):
    board, rois = Board(), {"bold": ("m1",)}
    opened = updates.Opened("1", "1", "p", "r", info or eeg_info(), (), 8, KINDS, rois, (), (), 0)
    board.take(Batch(0, [opened, updates.Started(updates.RunLine("run", 3600, 9, None), 0)]))
    return board


def test_an_hour_stays_small_and_skill_keeps_its_beginning():
    board = opened_board()
    board.take(Batch(3600, [updates.Values(n / 8, (0.5, 2, 1), 0, 0) for n in range(8 * 3600)]))
    board.take(Batch(3600, [updates.Roi("bold", n, (1000 + n % 2,)) for n in range(1800)]))

    laterality, roi, class_dis = json.loads(board.parts("signals")["signals"])["charts"]

    assert max(len(chart["x"]) for chart in (laterality, roi, class_dis)) <= 400
    assert laterality["x"][0] > 3539 and class_dis["x"][0] == 0 and class_dis["x"][-1] > 3580
    assert (class_dis["lines"][0]["values"][-1], class_dis["lines"][0]["chance"][-1]) == (2, 1)
    assert set(roi["lines"][0]["values"]) == {-0.5, 0.5}


def test_traces_and_spectra_are_in_microvolts():
    board = opened_board(eeg_info(rate=1000, dtype="int16", scale=0.1))
    counts = (10 * noise(10, rate=1000) + 5000).astype("int16")
    board.take(Batch(10, [updates.Eeg(10, chunk.tobytes()) for chunk in np.split(counts, 100)]))

    traces, spectra = (json.loads(board.parts("eeg")[name]) for name in ("traces", "spectra"))

    assert np.shape(traces["rows"]) == (6, 500)
    assert np.std(traces["rows"]) == pytest.approx(10 / 2**0.5, rel=0.05)
    assert spectra["hertz"][np.argmax(spectra["rows"][0])] == 10
    assert np.sum(10 ** (np.array(spectra["rows"][0]) / 10)) == pytest.approx(53.5, rel=0.1)


def test_a_broken_panel_raises_an_alarm_and_spares_the_others(monkeypatch):
    monkeypatch.setattr(Mirror, "shapes", lambda self: 1 / 0)
    board = opened_board()
    board.parts("signals")
    parts = board.parts("signals")
    assert b"screen panel is out of date" in parts["alarms"]
    assert json.loads(parts["course"])["stage"] == "running"


def test_electrodes_lie_where_their_names_say():
    assert place_of("Cz") == (0, 0)
    assert place_of("EEG C3-REF") == pytest.approx((-0.4, 0))
    assert place_of("T4") == pytest.approx((0.8, 0))
    assert place_of("Fp2")[0] > 0 < place_of("Fp2")[1] and place_of("O1") < (0, 0)
    assert place_of("ECG") is None
