"""The requests of the tabs Protocols and Rigs."""

import io
import uuid
from types import SimpleNamespace

import pylsl
import pytest
from PIL import Image

from rtbci.app.editing.drafts import Fault, read_draft
from rtbci.app.lab import Lab
from rtbci.config.yaml_tree import MOST_BYTES
from rtbci.protocol.load import Protocol
from rtbci.rig import load_rig

SMALL = """\
format: 1
name: small  # a comment
inputs: {eeg: {kind: eeg}}
parameters: {cue: {options: [arrow_left, OTHER]}}
trials:
  sit:
    phases:
      - {name: rest, duration: 2 s, show: [{image: $cue}]}
runs: [{name: only, trial: sit, repeat: 3}]
"""
VALID = SMALL.replace("OTHER", "arrow_right")


def test_a_copy_gets_its_own_name_and_never_replaces_a_file(app):
    saved = app.call("protocols/save", name="mine", text=VALID)

    assert saved["text"] == VALID.replace("small", "mine")
    assert app.call("protocols/read", name="mine") == saved
    assert app.call("protocols/list")[0]["name"] == "mine"
    assert "exists" in app.call("protocols/save", name="MINE", text=VALID)["error"]
    for name in ("../out", "con", ""):
        assert "cannot be a name" in app.call("protocols/save", name=name, text=VALID)["error"]
    long = VALID + "#" * MOST_BYTES
    assert "limit" in app.call("protocols/save", name="x", text=long, despite_fault=True)["error"]
    assert [path.name for path in app.lab.root.rglob("*.*")] == ["mine.yaml"]


def test_a_change_on_disk_is_replaced_only_once_seen_and_is_kept(app):
    first = app.call("protocols/save", name="small", text=VALID)
    path = app.lab.own_file("protocols", "small")
    path.write_text(theirs := VALID + "# theirs\n")
    request = {"name": "small", "text": VALID + "# mine\n"}

    refused = app.call("protocols/save", **request, revision=first["revision"])
    assert (refused["type"], path.read_text()) == ("ChangedOnDisk", theirs)

    app.call("protocols/save", **request, revision=refused["found"]["revision"], keep_old=True)
    assert path.read_text() == request["text"]
    assert (path.parent / "replaced" / "small-1.yaml").read_text() == theirs

    path.unlink()
    assert app.call("protocols/save", **request, revision=first["revision"])["found"] is None


def test_a_fault_has_its_line_and_is_saved_only_on_request(app):
    text = VALID.replace("2 s", "2 parsecs")

    fault = app.call("protocols/check", text=text)
    assert fault["line"] == 8
    assert "duration" in fault["message"]
    assert app.call("protocols/save", name="small", text=text) == fault
    assert not app.lab.own_file("protocols", "small").exists()
    assert app.call("protocols/save", name="small", text=text, despite_fault=True)["text"] == text


@pytest.mark.parametrize("path", ["../../secret.png", "../../secre.png", "link.png", "{}", "C:/a"])
def test_no_option_makes_a_draft_look_outside_the_folder(tmp_path, path):
    lab = Lab(tmp_path / "lab")
    Image.new("RGB", (4, 4)).save(secret := tmp_path / "secret.png")
    lab.path("protocols").mkdir()
    (lab.root / "protocols" / "link.png").symlink_to(secret)
    text = SMALL.replace("OTHER", f"'{path.format(secret)}'")

    fault = read_draft(Protocol, text, lab, "protocols")

    assert isinstance(fault, Fault)
    assert "leads out of the lab's folder" in fault.message
    assert "Did you mean" not in fault.message
    assert fault.line == 8


def test_a_mask_outside_the_folder_is_refused(app):
    text = app.call("protocols/read", name="source_laterality", is_shipped=True)["text"]
    fault = app.call("protocols/check", text=text.replace("region: left_m1", "region: ../../m.nii"))
    assert "leads out of the lab's folder" in fault["message"]


def test_a_video_outside_the_folder_is_refused(app):
    feedback = """signals: {mu: {kind: band_power, derivation: C3, band: 8-12 Hz}}
feedback: {film: {kind: video, signal: mu, target: 1, file: ../../a.mp4}}"""
    for text in (VALID + feedback, VALID.replace("image: $cue", "video: ../../a.mp4")):
        assert "leads out of the lab's folder" in app.call("protocols/check", text=text)["message"]


@pytest.mark.parametrize("words", ["../../words.yaml", "{file: ../../words.yaml}"])
def test_a_file_of_words_is_read_only_inside_the_folder(tmp_path, words):
    lab = Lab(tmp_path / "lab")
    lab.path("protocols").mkdir()
    for folder in (tmp_path, lab.root):
        (folder / "words.yaml").write_text("screen: {farewell_title: Salut}")
    text = f"{VALID}words: {{fr: {words}}}"

    assert "leads out of the lab's folder" in read_draft(Protocol, text, lab, "protocols").message
    inside = read_draft(Protocol, text.replace("../../", "../"), lab, "protocols")
    assert inside.words["fr"].screen == {"farewell_title": "Salut"}


def test_only_images_in_the_folder_are_served(app, tmp_path):
    app.call("protocols/save", name="small", text=VALID)
    for path in (tmp_path / "secret.png", app.lab.path("protocols", "cue.png")):
        Image.new("RGB", (1200, 600)).save(path)

    status, _, body = app.request("GET", "api/protocols/image?name=cue.png")

    assert (status, Image.open(io.BytesIO(body)).size) == (200, (600, 300))
    for name in ("../../secret.png", "small.yaml", "%00"):
        assert app.request("GET", f"api/protocols/image?name={name}")[0] == 404


def test_the_screens_follow_the_chosen_option_and_language(app):
    values = {"cue": "arrow_right", "gone": "x"}
    text = VALID + "words: {fr: {screen: {farewell_title: Salut}}}"
    answer = app.call("protocols/check", text=text, view="screens", values=values, language="fr")

    shapes = [shape for screen in answer["screens"]["screens"] for shape in screen["shapes"]]
    assert [shape["name"] for shape in shapes if shape["kind"] == "Image"] == ["arrow_right"]
    assert "Salut" in [shape.get("text") for shape in shapes]
    assert [(run["duration"], run["trials"]) for run in answer["timeline"]] == [(6, 3)]


def test_the_timeline_tells_which_phases_may_end_early(app):
    text = app.call("protocols/read", name="cursor", is_shipped=True)["text"]
    (run,) = app.call("protocols/check", text=text)["timeline"]

    assert run["can_end_early"]
    assert {span["name"] for span in run["spans"] if span["is_open"]} == {"left", "right"}
    assert [trial["values"]["hand"] for trial in run["variants"]] == ["left", "right"]
    assert list(run["variants"][0]["phases"][1]["until"]) == ["hit", "miss"]


def test_a_streams_name_stays_text_in_its_rig(app):
    name = f'<b>"amp": #{uuid.uuid4().hex}'
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", 3, 250, "float32", name))
    for _ in range(30):  # a loaded machine may miss an answer
        text = app.call("rigs/from-stream", uid=outlet.get_info().uid())
        if isinstance(text, str):
            break

    app.call("rigs/save", name="room", text=text)

    rig = load_rig(app.lab.own_file("rigs", "room"))
    assert (rig.name, rig.inputs["eeg"].name) == ("room", name)


def test_a_serial_port_gives_a_rig_for_its_board(app, monkeypatch):
    dongle = SimpleNamespace(device='COM3"\nx: y', description="n/a", vid=0x0403, pid=0x6015)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [dongle])
    monkeypatch.setattr("rtbci.app.editing.discovery.streams_in_reach", list)

    (port,) = app.call("rigs/search")["ports"]
    text = app.call("rigs/from-board", board=port["likely_board"], port=port["device"])
    app.call("rigs/save", name="room", text=text)

    eeg = load_rig(app.lab.own_file("rigs", "room")).inputs["eeg"]
    assert (eeg.board, eeg.serial_port) == ("cyton", dongle.device)
    assert "has gone" in app.call("rigs/from-stream", uid="none")["error"]
    assert "no board" in app.call("rigs/from-board", board="x\ny", port="COM3")["error"]
