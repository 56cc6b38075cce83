"""Images and sounds in a protocol, and those that are shipped."""

import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import butter, sosfilt

from rtbci.config.shipped import shipped_folder
from rtbci.errors import InputError
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.media import read_image, read_sound
from rtbci.protocol.plan import make_plan
from rtbci.scenes import Stimulus
from tests.support import short_fields, write_yaml

STIMULI = shipped_folder("stimuli")
SOUNDS = ("beep", "say_left", "say_right", "rising_tone", "falling_tone", "reward")


def protocol_showing(folder, *show):
    fields = short_fields(trials__imagine__phases__1__show=[*show, "feedback"])
    return write_yaml(folder / "protocol.yaml", fields)


def markers(protocol):
    phases = make_plan(protocol, "1", 0)[0].phases
    return {stimulus.marker for phase in phases for stimulus in phase.stimuli}


def test_alonso_valerdi_deals_fifty_of_six_kinds_into_six_runs():
    plan = make_plan(load_protocol("alonso_valerdi2015"), "1", 7)

    cues = [[phase for phase in run.phases if phase.name.startswith("prepare")] for run in plan]
    kinds = [Counter(tuple(s.marker for s in cue.stimuli) for cue in run) for run in cues]
    expected = {}
    for hand in ("left", "right"):
        sound, image = f"sound/say_{hand}", f"image/arrow_{hand}"
        expected |= {(sound,): 50, (image,): 50, (sound, image): 50}
    assert sum(kinds, Counter()) == expected
    assert [run.total() for run in kinds] == [50] * 6
    assert {count for run in kinds for count in run.values()} == {8, 9}


def test_own_files_are_found_from_the_protocol_and_are_not_needed_later(tmp_path, monkeypatch):
    cues = tmp_path / "étude" / "mes sons"
    cues.mkdir(parents=True)
    for hand in ("left", "right"):
        soundfile.write(cues / f"{hand} é.flac", np.full((800, 2), 0.1), 8000)
    Image.new("P", (4, 3)).save(cues / "010.gif")
    show = {"sound": "mes sons/$hand é.flac"}, {"image": str(cues / "010.gif")}
    protocol_showing(cues.parent, *show)
    monkeypatch.chdir(tmp_path)
    protocol = load_protocol("étude/protocol.yaml")
    monkeypatch.chdir(cues)

    assert protocol.files("sound")["mes sons/left é.flac"] == cues / "left é.flac"
    assert markers(protocol) >= {"sound/mes sons/right é.flac", "image/010.gif"}
    monkeypatch.undo()
    shutil.rmtree(cues)
    assert Protocol.model_validate(protocol.model_dump(mode="json")) == protocol


def test_a_marker_drops_a_windows_folder_but_leaves_text_alone():
    assert Stimulus("sound", r"C:\lab\go.wav").marker == "sound/go.wav"
    assert Stimulus("text", "/a/b").marker == "text//a/b"


def test_only_files_that_can_be_shown_must_exist(tmp_path):
    shutil.copy(STIMULI / "beep.wav", tmp_path / "left.wav")
    path = protocol_showing(tmp_path, {"sound": "$hand.wav", "when": {"hand": "left"}})

    assert list(load_protocol(path).files("sound")) == ["left.wav"]


def wave_file(samples, rate=8000):
    return lambda path: soundfile.write(path, samples, rate, "FLOAT")


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(50_000_001)


def cut_image(path):
    path.write_bytes((STIMULI / "red_bulb.png").read_bytes()[:2000])


@pytest.mark.parametrize(
    ("kind", "name", "make", "message"),
    [
        ("sound", "beeep", None, "Did you mean 'beep'"),
        ("image", "beep", None, "no shipped image 'beep'"),
        ("image", "cues/$hand.png", None, "no file .*left.png"),
        ("image", "x" * 300 + "/a.png", None, "no file"),
        ("sound", "a.wav", lambda path: path.mkdir(), "no file"),
        ("sound", "a.wav", lambda path: path.write_text("hello"), "not a sound"),
        ("sound", "a.wav", huge_file, "larger than 50 MB"),
        ("sound", "a.wav", wave_file(np.zeros(0)), "silent"),
        ("sound", "a.wav", wave_file(np.full(9, np.nan)), "no numbers"),
        ("sound", "a.wav", wave_file(np.ones((9, 6))), "6 channels"),
        ("sound", "a.wav", wave_file(np.ones(12_100), 100), "more than 120 s"),
        ("image", "a.png", cut_image, "damaged"),
        ("image", "a.png", lambda path: Image.new("1", (6000, 5000)).save(path), "pixels"),
    ],
)
def test_a_bad_file_is_named_with_its_line(tmp_path, kind, name, make, message):
    if make:
        make(tmp_path / name)
    path = protocol_showing(tmp_path, {kind: name})
    line = path.read_text().partition(f"- {kind}:")[0].count("\n") + 1

    with pytest.raises(InputError, match=rf"protocol.yaml:{line}: .*show\[1\].{kind}: .*{message}"):
        load_protocol(path)


def test_photos_are_turned_upright_and_deep_greys_are_kept(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # the camera was on its side
    Image.new("RGB", (40, 20)).save(tmp_path / "photo.jpg", exif=exif)
    Image.fromarray(np.full((2, 2), 0x8000, np.uint16)).save(tmp_path / "grey.png")

    assert read_image(tmp_path / "photo.jpg").size == (20, 40)
    assert read_image(tmp_path / "grey.png").getpixel((0, 0)) == (128, 128, 128, 255)


@pytest.mark.parametrize("name", SOUNDS)
def test_shipped_sounds_begin_at_once_without_a_click_and_are_alike_in_level(name):
    wave, rate = read_sound(STIMULI / f"{name}.wav")
    level = np.abs(wave[:, 0])
    audible = sosfilt(butter(2, 60, "high", fs=rate, output="sos"), wave[:, 0])
    power = np.convolve(audible**2, np.ones(rate // 10) / (rate // 10), "valid")

    assert len(wave) <= 0.5 * rate
    assert np.argmax(level > 0.02 * level.max()) < 0.003 * rate
    assert max(level[:3].max(), level[-3:].max()) < 0.001
    assert 10 * np.log10(power[power > power.max() / 10].mean()) == pytest.approx(-22, abs=3)


@pytest.mark.parametrize(
    ("way", "axis", "sign"), [("left", 1, -1), ("right", 1, 1), ("up", 0, -1), ("down", 0, 1)]
)
def test_an_arrows_head_is_on_its_side(way, axis, sign):
    widths = np.asarray(read_image(STIMULI / f"arrow_{way}.png"))[..., 3].sum(axis=1 - axis)

    assert np.sign(widths.argmax() - len(widths) / 2) == sign
