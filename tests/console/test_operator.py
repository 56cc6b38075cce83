"""Where an operator could be left without a way on: in Chromium, by keyboard."""

import io
from contextlib import closing

import numpy as np
from matplotlib.image import imsave
from msgspec.structs import replace
from playwright.sync_api import expect

from rtbci import events, verify
from rtbci.console.link import Console
from rtbci.lsl import now
from rtbci.recording.reader import JournalReader
from tests.console.test_page import AN_HOUR, MARKUP, await_headline, await_text, press
from tests.support import (
    LABELS,
    Sender,
    console_columns,
    eeg_info,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    wait_for,
)


def test_from_a_mended_electrode_to_the_report_and_the_end(page, tmp_path):
    eeg = np.hstack([noise(120), noise(120, seed=1)[:, :1]])
    with Sender(eeg, labels=(*LABELS, "Oz")) as sender:
        sender.spoil = lambda stamps, data: (stamps, data * [1, 1, 1, 1, 1, 1, 0])
        arguments = session_arguments(tmp_path, sender.source, short_fields(runs__0__repeat=1))
        arguments = [each for each in arguments if each not in ("--no-report", "--unattended")]
        with started(*arguments, "--console") as session:
            page.goto(next(e.split()[1] for e in session.stdout if e.startswith("Console: ")))
            await_text(page.locator("#checks"), "no signal on Oz")
            sender.spoil = lambda stamps, data: (stamps, data)
            await_text(page.locator("#channel-key"), "Oz unused")
            page.get_by_role("button", name="Check again").press("Enter")
            await_text(page.locator("#channels-verdict"), "7 of 7 good")
            assert "no signal" not in page.locator("#checks").text_content()

            page.get_by_role("button", name="Start run only").press("Enter")
            await_headline(page, "No run is left")
            expect(page.locator("#controls")).to_be_focused()
            expect(page.locator("#controls button:visible")).to_have_text(
                ["Repeat only", "End session"]
            )
            expect(page.locator("#result")).to_contain_text("Rejectednot tested")
            page.locator("#note").fill("half typed")
            page.reload()
            with page.context.expect_page() as opened:
                page.get_by_role("link", name="Open the report").press("Enter")
            report = opened.value
            expect(report.locator("h1")).to_contain_text("Participant 01, session 01")
            assert report.evaluate("getComputedStyle(document.body).maxWidth") != "none"
            assert report.evaluate("origin") == "null"  # so it cannot use the controls
            report.close()

            press(page, "End session")
            await_headline(page, "Session complete")
            expect(page.locator("#report-state")).to_contain_text("report.html")
            assert session.wait(120) == 0

    folder = run_folder(tmp_path)
    assert "half typed" in (folder.parent / "report.html").read_text("utf-8")
    assert all(JournalReader(folder).header.eeg.is_eeg) and verify(folder).passed


def test_the_head_a_question_the_rois_and_a_late_note(page):
    info = eeg_info(labels=("Fp1", "Fp2", "C3", "C4", "Cz", "Pz"))
    first, second = (events.RunLine(name, 60, 3, None) for name in ("MLOC", "NF1"))
    imsave(picture := io.BytesIO(), np.eye(8), format="png")
    opened = events.Opened("1", "1", "p", "r", info, (), 8, console_columns(), {}, (), (), False)
    with closing(Console(0, is_attended=True)) as console:
        heard = []

        def next_request():
            wait_for(lambda: heard.extend(console.poll()) or heard)
            return heard.pop(0)

        def next_command():
            command = next_request()
            return command.action, command.text

        page.goto(console.url)
        assert next_request() == events.Watched(is_open=True)
        console.send(opened)
        console.send(events.EegReceived(now() + AN_HOUR, noise(3).tobytes()))
        console.send(events.Started(first, now()))
        console.send(events.State("running", ("skip", "stop"), (first, second)))

        page.locator("[data-channel=Fp1]").press("ArrowRight")
        await_text(page.locator("#channel-key"), "Enter marks it bad")
        page.keyboard.press("Enter")
        assert next_command() == ("bad", "Fp2")
        page.keyboard.press("Shift+Tab")
        expect(page.locator("#head :focus")).to_have_count(0)

        press(page, "Skip run MLOC")
        console.send(events.Localized("MLOC", ("Peak t = 9.0", MARKUP), picture.getvalue()))
        past = (events.PastRun("rest", "skipped"), events.PastRun("MLOC", "done"))
        waiting = events.State("waiting", ("approve", "skip"), (second,), "", past, "MLOC")
        console.send(replace(waiting, repeatable=("rest",)))
        await_text(page.locator("#confirm[open]"), "no longer applies")
        expect(page.locator("#confirm .danger")).to_be_disabled()
        page.keyboard.press("Escape")

        expect(page.locator("#rois")).to_contain_text(MARKUP)
        wait_for(lambda: page.locator("#rois img").evaluate("image => image.naturalWidth") == 8)
        expect(page.locator("#rois img")).to_be_visible()
        page.get_by_role("button", name="Approve ROIs").press("Enter")
        assert next_command() == ("approve", "")
        page.get_by_role("button", name="Bring back rest").press("Enter")
        assert next_command() == ("repeat", "rest")

        console.send(replace(waiting, allowed=("start",), failure="It could not be trained."))
        await_headline(page, "NF1 failed")
        expect(page.locator("#controls button:visible")).to_have_text(["Repeat NF1"])

        page.locator("#note").fill("too late")
        console.send(events.Closed(""))
        await_headline(page, "Session ended without 1 run")
        expect(page.locator("#note-lost")).to_be_visible()
        expect(page.locator("#note")).to_have_value("too late")
        assert next_request() == events.Watched(is_open=False)
