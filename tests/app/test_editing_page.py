"""The tabs Protocols and Rigs in real Chromium."""

import uuid

import pylsl
from playwright.sync_api import expect

from rtbci.rig import load_rig


def test_a_protocol_is_copied_mended_and_saved_without_losing_text(app, page):
    page.goto(f"{app.url}#protocols/shipped/cursor")
    area, verdict = page.get_by_label("Text of the protocol"), page.locator("#verdict")
    expect(page.locator(".timeline")).to_contain_text("left ends early on hit")
    text = area.input_value().replace("Imagine the hand", "<b>Imagine</b> the hand")

    area.fill(text.replace("update_rate:", "update_rat:"))
    expect(verdict).to_contain_text("Did you mean 'update_rate'?")
    expect(page.locator(".marked")).to_have_text("update_rat: 16 Hz")
    area.press("Tab")
    expect(page.get_by_role("button", name="Go to line")).to_be_focused()

    area.fill(text)
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(area).to_have_value(text)
    page.get_by_role("button", name="Screens").click()
    expect(page.locator(".screens svg")).to_contain_text("<b>Imagine</b>")

    area.press("Control+s")
    page.keyboard.type("mine\n")
    expect(page.locator(".state")).to_have_text("Saved")
    path = app.lab.own_file("protocols", "mine")
    saved = path.read_text(encoding="utf-8")
    assert saved == text.replace("name: cursor\n", "name: mine\n", 1)

    area.fill(saved + "# mine\n")
    path.write_text("# theirs\n")
    area.press("Control+s")
    expect(page.get_by_role("alert")).to_contain_text("changed on disk")
    assert path.read_text() == "# theirs\n"
    page.get_by_role("button", name="Replace it").click()
    expect(page.locator(".state")).to_have_text("Saved")
    assert path.read_text(encoding="utf-8") == saved + "# mine\n"


def test_a_rig_is_saved_from_a_stream_in_reach(app, page, monkeypatch):
    name = f"<i>amp</i> {uuid.uuid4().hex}"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", 3, 250, "float32", name))
    # A search of fixed length could miss it on a loaded machine.
    found = pylsl.resolve_byprop("uid", outlet.get_info().uid(), timeout=60)
    monkeypatch.setattr("rtbci.app.editing.discovery.streams_in_reach", lambda: found)
    page.goto(f"{app.url}#rigs")

    page.get_by_role("button", name="Search").click()
    expect(page.locator(".found b").first).to_have_text(name)
    page.get_by_role("button", name=f"Make a rig from {name}").click()
    expect(page.locator("#verdict")).to_contain_text("eeg from lsl")
    page.keyboard.press("Control+s")
    page.keyboard.type("room\n")

    expect(page.locator(".state")).to_have_text("Saved")
    assert load_rig(app.lab.own_file("rigs", "room")).inputs["eeg"].name == name
