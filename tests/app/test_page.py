"""An assistant's day in Chromium, with no terminal after `rtbci app`."""

import json
import re
from contextlib import suppress

from playwright.sync_api import Error, expect

from tests.app.labs import (
    MARKUP,
    RUN,
    ending_sessions,
    write_protocol,
    write_study,
)
from tests.support import started, wait_for

DATA_LINK = re.compile("^data:")


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).press("Enter")


def fill_in_session(page):
    page.get_by_label("Rig").select_option(label="simulated")
    page.get_by_label("Participant’s screen").select_option(label="None")
    expect(page.locator(".outline")).to_contain_text("tiny")


def console_of(page):
    return page.frame_locator("#console iframe")


def await_the_end(page):
    """After the last run, the console waits until the operator ends the session."""

    def has_ended():
        for frame in page.frames[1:]:
            with suppress(Error):  # the frame goes when the console closes
                end = frame.get_by_role("button", name="End session")
                if end.is_visible():
                    end.click(timeout=1000)
        return page.get_by_role("heading", name="The session has ended").is_visible()

    wait_for(has_ended, 180)


def test_from_an_empty_folder_to_a_verified_session_and_its_report(page, app, prompt_work):
    lab = app.lab.root
    with ending_sessions(lab):
        with started("app", "--out", lab, "--no-browser") as first:
            page.goto(first.stdout.readline().split()[1])
            expect(page.get_by_role("button", name="Try the simulated participant")).to_be_visible()
            write_protocol(lab, description=MARKUP)
            press(page, "New participant", "link")
            page.get_by_label("Participant’s ID").fill("a/b")
            press(page, "Continue")
            expect(page.locator("form .problem")).to_contain_text("'a/b' cannot be an ID")
            page.get_by_label("Participant’s ID").fill("p1")
            press(page, "Continue")
            page.get_by_label("Protocol", exact=False).select_option(label="tiny")
            fill_in_session(page)
            expect(page.locator(".outline")).to_contain_text(MARKUP)
            page.get_by_label("side").select_option("left")
            press(page, "Open the session")
            expect(console_of(page).locator("#traces canvas")).to_be_visible()
            page.goto("about:blank")

        # The browser has left and the app is killed. Another app finds the session.
        page.goto(app.url)
        console_of(page).get_by_role("button", name="Start run").click()
        await_the_end(page)
        press(page, "See the results")
        press(page, "Verify")
        press(page, "Export as BIDS")
        with page.expect_popup() as report:
            press(page, "Report on session 01", "link")
        expect(report.value.locator("h1")).to_contain_text("p1")
        expect(report.value.locator("a.save").first).to_have_attribute("href", DATA_LINK)
        report.value.close()
        expect(page.locator(".work")).to_contain_text("1 of 1 run verified: identical bit for")
        expect(page.locator(".work")).to_contain_text("Exported 1 run")
        expect(page.locator(".curve circle").first).to_be_attached()
        press(page, "Today", "link")
        expect(page.locator("[data-id=p1]")).to_contain_text("Session 02")

    summary = json.loads((lab / "sub-p1" / "ses-01" / RUN / "summary.json").read_text())
    assert summary["complete"]
    assert summary["parameters"]["side"] == "left"
    assert (lab / "exports" / "sub-p1-01" / "dataset_description.json").is_file()


def test_a_studys_enrolment_and_first_session_show_no_arm(page, app):
    lab, answers = app.lab.root, []
    write_study(lab)
    with ending_sessions(lab):
        page.goto(app.url)
        press(page, "New study", "link")
        page.get_by_label("Study file").select_option(label="small")
        expect(page.locator(".outline")).to_contain_text("01 tiny, 02 tiny")
        page.get_by_label("Name").last.fill("trial")
        press(page, "Create the study")
        page.route("**/api/**", lambda route: _keep(route, answers))
        press(page, "Enrol a participant", "link")
        page.get_by_label("site").select_option("north")
        page.get_by_label("side").select_option("right")
        press(page, "Enrol")
        press(page, "Start their first session", "link")
        fill_in_session(page)
        expect(page.get_by_label("side")).to_have_value("right")
        press(page, "Open the session")
        console_of(page).get_by_role("button", name="Start run").click()
        wait_for((lab / "trial" / "sub-01" / "ses-01" / RUN / "summary.json").exists, 180)
        press(page, "Today", "link")
        expect(page.locator("[data-id='01']")).to_contain_text("Session 02")
        page.unroute_all(behavior="wait")

    summary = json.loads((lab / "trial" / "sub-01" / "ses-01" / RUN / "summary.json").read_text())
    assert summary["complete"]
    assert summary["parameters"]["side"] == "right"
    assert any("north" in text for text in answers)
    assert not [text for text in answers if "genuine" in text or "pretend" in text]


def _keep(route, answers):
    answers.append((response := route.fetch()).text())
    route.fulfill(response=response)
