"""The page in Chromium: through a live session, and in the states that one rarely reaches."""

import json
import math
import re
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from msgspec.structs import replace
from playwright.sync_api import expect

from rtbci import events, load_protocol, replay, verify
from rtbci.console.link import Console
from rtbci.console.state import SECONDS_OF_SILENCE
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.results.overview import describe_columns, result_of
from rtbci.scenes import Question, Scene, Stimulus, UseFeedback
from tests.cleaning.artefacts import STEPS, gradients
from tests.stored.test_released import register
from tests.support import (
    console_columns,
    eeg_info,
    noise,
    run_folder,
    save_fif,
    short_fields,
    started,
    wait_for,
    write_yaml,
)

EXAMPLE = Path(__file__).parents[2] / "examples" / "rtbci-example"
KEEP_CANVAS_TEXT = """
window.drawn = new Set();
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
  drawn.add(text);
  fillText.call(this, text, ...rest);
};
"""
AN_HOUR = 3600  # EEG that is stamped so far ahead stays fresh, however slow the test
MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'


def press(page, name, confirm=False):
    page.locator("#controls").get_by_role("button", name=name).click()
    if confirm:
        page.locator("#confirm").get_by_role("button", name=name).click()


def await_text(locator, text):
    """Like `expect`, whose pauses between looks grow to a second."""
    wait_for(lambda: text in locator.text_content())


def await_headline(page, text):
    wait_for(lambda: page.locator("#headline").text_content() == text)


def test_an_operator_runs_a_session_from_the_page(page, tmp_path):
    runs = [
        {"name": name, "trial": "imagine", "repeat": repeat, "feedback": "ball"}
        for name, repeat in [("first", 3), ("unwanted", 1), ("long", 100), ("last", 100)]
    ]
    brief = {f"trials__imagine__phases__{phase}__duration": "625 ms" for phase in (0, 1)}
    protocol = write_yaml(tmp_path / "protocol.yaml", short_fields(runs=runs, **brief))
    options = ["--rig", "simulated", "--display", "none", "--participant", "01", "--console"]
    log = page.locator("#log")
    with started("run", protocol, "--out", tmp_path / "out", "--no-report", *options) as session:
        page.goto(next(line.split()[1] for line in session.stdout if line.startswith("Console: ")))
        await_headline(page, "Ready for first")
        expect(page.locator("#scanner")).to_be_hidden()
        expect(page.locator("#traces-title")).to_have_text("Traces")
        expect(page.locator("#checks li").first).to_be_visible()
        expect(page.locator("#traces canvas")).to_be_visible()
        wait_for(page.locator("#spectra canvas").is_visible)
        expect(page.locator("#screen")).to_contain_text("Run 1 of 4")
        page.locator("[data-channel=C4]").click()
        expect(page.locator("[data-channel=C4]")).to_contain_class("marked")

        press(page, "Start run first")
        await_headline(page, "Recording first")
        page.locator("#note").fill(MARKUP)
        page.locator("#note").press("Enter")

        await_headline(page, "Ready for unwanted")
        page.reload()
        summary = json.loads((run_folder(tmp_path, "01-first") / "summary.json").read_text())
        expect(page.locator("#result")).to_contain_text(f"{summary['skill']['class_dis']:.2f}")
        expect(page.locator(".advice")).to_be_visible()
        expect(page.locator("#trends canvas")).to_have_count(2)
        expect(log.locator(".note span")).to_have_text(MARKUP)
        assert log.locator("img, b").count() == 0
        page.locator("[data-channel=C4].marked").click()
        await_text(log, "C4 marked good")

        press(page, "Stop session")
        page.get_by_role("button", name="Cancel").click()
        press(page, "Skip run unwanted", confirm=True)
        await_headline(page, "Ready for long")
        press(page, "Repeat first")
        await_headline(page, "Ready for first")
        press(page, "Skip run first", confirm=True)
        await_headline(page, "Ready for long")

        press(page, "Start run long")
        wait_for(page.locator("#screen circle").first.is_visible)
        await_text(page.locator("#figures"), " ms")
        for title in ("EEG laterality", "corrected classDis", "corrected restDis"):
            expect(page.locator("#signals")).to_contain_text(title)
        await_text(page.locator("#figures"), "rest")
        press(page, "Pause")
        await_headline(page, "Paused")
        page.reload()
        press(page, "Go on")
        await_headline(page, "Recording long")
        press(page, "Restart run long", confirm=True)
        await_headline(page, "Ready for long")
        press(page, "Start run long")
        await_text(page.locator("#figures"), " ms")
        press(page, "Stop session", confirm=True)
        await_headline(page, "Session ended early")
        assert session.wait(60) == 1

    expect(page.locator("#detail")).to_contain_text("stopped by the operator")
    assert "--resume" not in page.locator("body").text_content()
    outcomes = ["done", "skipped", "incomplete", "incomplete", "not run"]
    expect(page.locator("#runs small")).to_have_text(outcomes)
    for line in ("Skip unwanted", "Go on with long", "Restart long"):
        expect(log).to_contain_text(line)
    expect(page.locator(".alarm, #controls button:visible")).to_have_count(0)
    for name in ("01-first", "02-long", "03-long"):
        assert verify(run_folder(tmp_path, name)).passed


def test_trouble_and_the_scanner_cannot_be_missed_and_blinded_feedback_is_hidden(page):
    info = replace(eeg_info(labels=("C3", "C4", "Cz", "Pz", "Fz", MARKUP)), clean=STEPS)
    eeg = (noise(3) + gradients(750, 6, 250)) * [1, 0, 1, 1, 1, 1]
    kinds = console_columns()
    rois = {"bold": (MARKUP,)}
    ball = short_fields()["feedback"]["ball"]
    with closing(Console(0)) as console:
        page.goto(console.url)
        expect(page.locator("#headline")).to_have_text("Connecting the inputs")
        opened = events.Opened(MARKUP, "1", "p", "r", info, (0,), 8, kinds, rois, (), (), True)
        console.send(replace(opened, outputs=("glove",)))
        console.send(events.EegReceived(now() + AN_HOUR, eeg.tobytes()))
        console.send(events.Seen(UseFeedback(ball, 0.125)))
        console.send(events.Seen(Scene(now(), 600, (Stimulus("feedback"),), "left")))
        console.send(Note(now(), "The disk is nearly full."))

        expect(page.locator("#who")).to_contain_text(MARKUP)
        expect(page.locator("#unplaced button")).to_have_text(MARKUP)
        expect(page.locator("#channel-key")).to_have_text("C4 flat")
        expect(page.locator("#screen")).to_have_text("Feedback hidden")
        assert page.locator("#screen circle").count() == 0
        console.send(events.EegReceived(now() - SECONDS_OF_SILENCE, eeg.tobytes()))
        expect(page.locator("#alarms .alarm")).to_contain_text("No EEG for")
        expect(page.locator("#channels-verdict")).to_have_text("no EEG")
        console.send(events.EegReceived(now() + AN_HOUR, eeg.tobytes()))
        expect(page.locator("#alarms .warning")).to_contain_text("nearly full")
        page.get_by_role("button", name="Dismiss").click()
        page.reload()
        expect(page.locator("#log")).to_contain_text("nearly full")
        assert page.locator("#alarms .warning").count() == 0

        follow_a_scanner_run(page, console)
        press(page, "Stop session")  # with outputs it asks nothing, as a device may be on
        assert [command.action for command in wait_for(console.poll)] == ["stop"]

        console.send(events.State("asking", ("skip", "stop")))
        console.send(events.Seen(Question("ease", "scale", "How easy?", (1, 2, 3), ("no", "yes"))))
        expect(page.locator("#screen")).to_contain_text("How easy?")
        press(page, "Skip question", confirm=True)
        assert [command.action for command in wait_for(console.poll)] == ["skip"]

        psutil.Process(console.pid).kill()
        expect(page.locator("#alarms .alarm")).to_contain_text("lost the session")
        expect(page.locator("[data-action=stop]")).to_be_disabled()
        (note,) = wait_for(console.poll)
        assert note.text.startswith("The console was ended by signal")
        console.send(Note(now(), "goes nowhere"))
        assert console.poll() == []


def follow_a_scanner_run(page, console):
    """Part of the test above, since a console of its own would take seconds to start."""
    run, titles = events.RunLine("NF1", 400, 10, None), page.locator("#signals h3 > :first-child")
    console.send(events.State("awaiting trigger", ("skip", "stop"), (run,)))
    await_headline(page, "Waiting for the scanner\u2019s trigger")
    expect(page.locator("#controls button:visible")).to_have_text(["Skip run NF1", "Stop session"])
    expect(page.locator("#traces-title")).to_have_text("Traces, uncleaned")
    expect(page.locator("#channels-verdict")).to_contain_text("not judged")

    console.send(events.Started(run, now()))
    console.send(events.State("running", ("stop",), (run,)))
    await_headline(page, "Recording NF1")
    expect(titles).to_have_text(["EEG laterality", "ROI values", "corrected classDis"])
    console.send(events.Cleaning(False, {"pulse": MARKUP}))
    console.send(events.Roi("bold", 0, (1000,), 0.1))
    console.send(events.Roi("bold", 1, (math.nan,), 2.5))
    for is_reloaded in (False, True):
        if is_reloaded:
            page.reload()
        expect(titles).to_have_text(
            ["EEG laterality", "ROI values", "Head motion", "corrected classDis"]
        )
        expect(page.locator("#signals")).to_contain_text(MARKUP)
        expect(page.locator("#scanner .warning")).to_contain_text(
            [f"not readypulse: {MARKUP}", "2.50 mmVolume 1 has no ROI value"]
        )


def test_a_plug_ins_signal_has_its_title_unit_and_result(page, tmp_path, monkeypatch):
    register(EXAMPLE, tmp_path / "site")
    for folder in (tmp_path / "site", EXAMPLE):
        monkeypatch.syspath_prepend(folder)
    protocol, time = load_protocol(EXAMPLE / "circle.yaml"), np.arange(30 * 250)[:, None] / 250
    eeg = np.sin(2 * np.pi * 10 * time) * np.where(time % 10 < 4, 8, 4)
    (run,) = replay(protocol, save_fif(tmp_path / "raw.fif", eeg, labels=["C3"]), tmp_path / "out")
    columns, line = describe_columns(protocol), events.RunLine("imagery", 30, 3, None)
    # uPlot writes an axis's label on a canvas, where a test cannot read it back.
    page.add_init_script(KEEP_CANVAS_TEXT)
    with closing(Console(0)) as console:
        page.goto(console.url)
        console.send(
            events.Opened("1", "1", "p", "r", eeg_info(), (), 8, columns, {}, (), (), False)
        )
        console.send(events.Started(line, start := now()))
        for tick, *values in zip(run.time, *run.signals.values(), strict=True):
            console.send(events.Values(start + float(tick), tuple(map(float, values)), 0, 0))
        titles = page.locator("#signals h3 > :first-child")
        expect(titles).to_have_text(["Amplitude", "ERD of the latest trial"])
        expect(page.locator("#signals")).to_contain_text("−6.0")
        wait_for(lambda: {"µV", "dB"} <= set(page.evaluate("[...drawn]")))

        console.send(result_of(run))
        expect(page.locator("#result")).to_contain_text(re.compile(r"mean ERD right−6\.0\d dB"))
        expect(page.locator("#trends h3")).to_contain_text("mean ERD")
