"""What the server keeps and works out, without a server."""

import json

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import sawtooth

from rtbci import events
from rtbci.console.electrodes import Electrodes, place_of
from rtbci.console.screen_preview import ScreenPreview
from rtbci.console.state import ConsoleState
from rtbci.console.wire import Batch
from rtbci.controls import Command
from rtbci.live.operator_log import OperatorLog, read_log
from rtbci.messages import Note
from rtbci.results.overview import Result
from rtbci.watch.log import about_columns
from tests.cleaning.artefacts import STEPS, gradients
from tests.support import console_columns, eeg_info, noise

COLUMNS = console_columns()


def opened_board(info=None, **facts):
    board, rois = ConsoleState(), {"bold": ("m1",)}
    opened = events.Opened("1", "1", "p", "r", info or eeg_info(), (), 8, COLUMNS, rois, (), (), 0)
    opened = replace(opened, **facts)
    board.take(Batch(0, [opened, events.Started(events.RunLine("run", 3600, 9, None), 0)]))
    return board


def test_an_hour_stays_small_and_skill_keeps_its_beginning():
    board = opened_board()
    board.take(Batch(3600, [events.Values(n / 8, (0.5, 2, 1), 0, 0) for n in range(8 * 3600)]))
    board.take(Batch(3600, [events.Roi("bold", n, (1000 + n % 2,)) for n in range(1800)]))

    laterality, roi, class_dis = json.loads(board.parts("signals")["signals"])["charts"]

    assert max(len(chart["x"]) for chart in (laterality, roi, class_dis)) <= 400
    assert laterality["x"][0] > 3539 and class_dis["x"][0] == 0 and class_dis["x"][-1] > 3580
    assert (class_dis["lines"][0]["values"][-1], class_dis["lines"][0]["chance"][-1]) == (2, 1)
    assert set(roi["lines"][0]["values"]) == {-0.5, 0.5}


def test_traces_and_spectra_are_in_microvolts():
    board = opened_board(eeg_info(rate=1000, dtype="int16", scale=0.1))
    counts = (10 * noise(10, rate=1000) + 5000).astype("int16")
    board.take(
        Batch(10, [events.EegReceived(10, chunk.tobytes()) for chunk in np.split(counts, 100)])
    )

    traces, spectra = (json.loads(board.parts("eeg")[name]) for name in ("traces", "spectra"))

    assert np.shape(traces["rows"]) == (6, 500)
    assert np.std(traces["rows"]) == pytest.approx(10 / 2**0.5, rel=0.05)
    assert spectra["hertz"][np.argmax(spectra["rows"][0])] == 10
    assert np.sum(10 ** (np.array(spectra["rows"][0]) / 10)) == pytest.approx(53.5, rel=0.1)


def shown(part, *news, info=None):
    board = opened_board(info)
    board.take(Batch(1, list(news)))
    return json.loads(board.parts("signals")[part])


def test_a_session_without_cleaning_or_motion_shows_neither():
    volume = events.Roi("bold", 0, (1000,))
    assert shown("scanner", volume) == {"is_cleaned": False, "cleaning": None, "motion": []}
    assert "Head motion" not in [chart["title"] for chart in shown("signals", volume)["charts"]]


def test_volumes_are_charted_in_order_with_gaps_where_they_have_no_value():
    rows = [(0, (), None), (2, (np.nan,), 2.5), (1, (10,), 0.1), (3, (12,), 0.2), (3, (14,), 0.3)]
    _, roi, motion, _ = shown("signals", *(events.Roi("bold", *row) for row in rows))["charts"]
    assert roi["x"] == motion["x"] == [0, 1, 2, 3]
    assert roi["lines"][0]["values"] == [None, -2, None, 2]
    assert motion["lines"][0]["values"] == [None, 0.1, 2.5, 0.3]


@pytest.mark.parametrize(("earlier", "is_dropped"), [((1000,), True), ((), False)])
def test_a_volume_without_a_value_is_flagged_but_not_in_a_localizer(earlier, is_dropped):
    volumes = events.Roi("bold", 0, earlier, 0.1), events.Roi("bold", 1, (np.nan,), 2.5)
    (motion,) = shown("scanner", *volumes)["motion"]
    assert motion["newest"] == {"number": 1, "motion": 2.5, "is_dropped": is_dropped}


def test_cleaning_and_motion_do_not_outlast_their_run():
    news = events.Cleaning(True, {"pulse": "ready"}), events.Roi("bold", 0, (), 0.1)
    after = shown("scanner", *news, events.State("waiting"))
    assert (after["cleaning"], after["motion"]) == (None, [])


def states(eeg, clean=STEPS):
    electrodes = Electrodes(replace(eeg_info(5000), clean=clean), ())
    electrodes.add(eeg.tobytes())
    return [channel["state"] for channel in electrodes.quality()]


@pytest.mark.parametrize("seconds_scanned", [0.1, 0.3, 1, 2])
def test_gradients_raise_no_false_alarm_and_hide_no_dead_electrode(seconds_scanned):
    times = np.arange(10_000)[:, None] / 5000
    slices = sawtooth(2 * np.pi * 16 * times) * [4000, 100, 100, 100, 100, 100]
    artefact = (gradients(10_000, 6, 5000) + slices) * (times >= 2 - seconds_scanned)
    eeg = noise(2, 5000) + artefact
    assert states(eeg) == ["scanning"] * 6
    assert seconds_scanned < 1 or "noisy" in states(eeg, clean=())

    eeg[:, 1], eeg[:, 2] = 0, 16_383
    assert states(eeg)[:4] == ["scanning", "flat", "railed", "scanning"]


def test_electrodes_are_judged_while_the_scanner_is_quiet_even_under_mains():
    mains = 500 * np.sin(2 * np.pi * 50 * np.arange(10_000)[:, None] / 5000)
    assert states(noise(2, 5000) * [200, 1, 1, 1, 1, 1] + mains) == ["noisy", *["ok"] * 5]


def test_a_broken_panel_raises_an_alarm_and_spares_the_others(monkeypatch):
    monkeypatch.setattr(ScreenPreview, "shapes", lambda self: 1 / 0)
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


def part_of(board, name, *news, time=1):
    board.take(Batch(time, list(news)))
    return json.loads(board.parts("eeg")[name])


def test_stopped_eeg_is_stale_at_once_and_good_again_when_it_is_back():
    board, eeg = opened_board(), noise(3).tobytes()

    def seen(time, *news):
        return {channel["state"] for channel in part_of(board, "channels", *news, time=time)}

    assert seen(3, events.EegReceived(3, eeg)) == {"ok"}
    assert seen(6) == {"stale"}
    assert seen(7, events.EegReceived(7, eeg)) == {"ok"}


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_eeg_without_any_signal_raises_an_alarm(value):
    dead = events.EegReceived(1, np.full((750, 6), value).tobytes())
    (alarm,) = part_of(opened_board(), "alarms", dead)
    assert alarm.startswith("No electrode has a signal")


def test_an_electrode_that_the_preflight_left_out_is_counted_until_it_is_in_use():
    board = opened_board(replace(eeg_info(), is_eeg=(False, *[True] * 5)), left_out=(0,))
    first = part_of(board, "channels", events.EegReceived(1, noise(3).tobytes()))[0]
    assert (first["is_eeg"], first["state"]) == (True, "unused")
    assert part_of(board, "channels", events.Checked((), ()))[0]["state"] == "ok"


def test_a_warning_clears_with_all_its_causes_and_no_sooner():
    board = opened_board()

    def pressing(*news):
        return [line["text"] for line in part_of(board, "log", *news) if line["is_pressing"]]

    flat = Note(0, "flat", about=about_columns([1, 2]))
    neutral = Note(0, "neutral", about=("feedback",))
    assert pressing(Note(0, "disk"), flat, neutral) == ["disk", "flat", "neutral"]
    back = Note(1, "back", "news", ("feedback", *about_columns([1])))
    assert pressing(back) == ["disk", "flat"]
    assert pressing(events.BadChannels((2,))) == ["disk"]
    assert pressing(events.Refused(Command(1, "pause"), "no")) == ["disk", "no"]
    assert pressing(Command(1, "start")) == ["disk"]


def test_after_a_resume_the_log_has_the_earlier_notes_and_names_what_was_skipped(tmp_path):
    log, run = OperatorLog(tmp_path), events.RunLine("NF1", 9, 1, None)
    for event in (
        *(events.State("waiting", (), (run,)), Command(0, "skip"), Command(0, "note", "=a\tb")),
        *(events.State("paused", (), (run,)), Command(0, "start"), Note(0, "old trouble")),
    ):
        log.send(event)
    log.close()
    lines = part_of(opened_board(log=read_log(tmp_path)), "log")
    assert [(line["kind"], line["text"]) for line in lines] == [
        *(("skip", "NF1"), ("note", "=a\tb"), ("go on", ""), ("warning", "old trouble"))
    ]
    assert not any(line["is_pressing"] for line in lines)


def test_a_result_has_the_terminals_warnings_and_calls_no_untested_run_clean():
    run = {"name": "a", "session": "1", "duration": 9, "ended_early": None}
    rejected = {"share": 0.0, "by_cause": {}, "cleaning": {"neutral_share": 0.49}}
    summary = {"run": run, "rejected": rejected, "gaps": [{"duration": 1.5}, {"duration": 1}]}
    digest = "here: complete, 9.0 s\n  Warning: the EEG came at 200.0 Hz"
    result = Result(summary, {}, digest=digest, folder="here", usable=0.51)
    (seen,) = part_of(opened_board(), "results", result)
    assert (seen["rejected"], seen["uncleaned"], seen["usable"]) == (None, 0.49, 0.51)
    assert (seen["lost_seconds"], seen["outline"]) == (2.5, "complete, 9.0 s")
    assert seen["warnings"] == ["the EEG came at 200.0 Hz"]
