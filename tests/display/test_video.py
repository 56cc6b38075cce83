"""Video as a cue and as feedback, with files that the tests make."""

import io
import math
import shutil
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

import rtbci
from rtbci.console.screen_preview import ScreenPreview
from rtbci.display.choose import open_display
from rtbci.display.settings import DisplaySettings
from rtbci.display.view.layout import Video, caption, picture
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.errors import InputError
from rtbci.feedback.shapes import AMBER, NEUTRAL
from rtbci.lsl import now
from rtbci.protocol.video import read_video
from rtbci.scenes import Levels, Onset, Scene, Stimulus, UseFeedback
from rtbci.study.frozen import freeze
from tests.screens import pixels_of, screenshot, virtual_screen
from tests.support import noise, save_fif, short_fields, write_yaml

imageio_ffmpeg = pytest.importorskip("imageio_ffmpeg", reason="needs the window extra")

RED, GREEN, BLUE = (200, 30, 30), (30, 200, 30), (30, 30, 200)
FILM = {"kind": "video", "file": "a.mp4", "signal": "eeg_lat", "target": 1}
FEEDBACK = Scene(0, 99, (Stimulus("feedback"),), "go")


def write_video(path, colours=(RED,) * 5 + (GREEN,) * 5, rate=10, size=(64, 48)):
    """The top half of each frame has its colour, and the bottom half is blue."""
    writer = imageio_ffmpeg.write_frames(path, size, fps=rate, macro_block_size=2, quality=9)
    writer.send(None)
    for colour in colours:
        frame = np.full((size[1], size[0], 3), BLUE, np.uint8)
        frame[: size[1] // 2] = colour
        writer.send(frame)
    writer.close()
    return path


def load(folder, cue="a.mp4", film=FILM, **more):
    show = {"trials__imagine__phases__0__show": [{"video": cue}]}
    fields = short_fields(feedback__ball=film, **show, **more)
    return rtbci.load_protocol(write_yaml(folder / "p.yaml", fields))


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("video") / "a.mp4")


def test_frames_come_thirty_to_a_second_with_their_colours(clip):
    frames = [np.asarray(Image.open(io.BytesIO(each)), int) for each in read_video(clip)]
    expected = [RED] * 15 + [GREEN] * 15
    np.testing.assert_allclose([frame[10, 30] for frame in frames], expected, atol=8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path, good: None, "there is no file"),
        (lambda path, good: path.write_text("text"), "is damaged, or not a video"),
        (lambda path, good: path.write_bytes(good[: len(good) // 2]), "is damaged"),
        (lambda path, good: write_video(path, [RED] * 181, 1, (16, 16)), "more than 180 s"),
        (lambda path, good: write_video(path, [RED], 1, (2000, 1200)), "2000×1200 pixels"),
    ],
)
def test_a_bad_video_is_named_with_its_line(tmp_path, clip, make, message):
    make(tmp_path / "b.mp4", clip.read_bytes())
    with pytest.raises(InputError, match=rf"p.yaml:\d+: trials.*show\[1\].video: .*{message}"):
        load(tmp_path, "b.mp4")
    with pytest.raises(InputError, match=rf"p.yaml:\d+: feedback.ball.file: .*{message}"):
        load(tmp_path, str(clip), FILM | {"file": "b.mp4"})


def test_the_missing_decoder_is_named(tmp_path, clip, monkeypatch):
    shutil.copy(clip, tmp_path)
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(InputError, match=r"imageio-ffmpeg .*rtbci\[window\]"):
        load(tmp_path)


def test_the_file_cannot_change_in_a_session(clip):
    shutil.copy(clip, clip.with_name("1.mp4"))
    live = {"film": {"default": "1", "range": "1-2", "live": True}}
    with pytest.raises(InputError, match=r"ball\.file: this is fixed when the session begins"):
        load(clip.parent, film=FILM | {"file": "${film}.mp4"}, parameters=live)


def test_a_study_freezes_videos_and_a_run_verifies_without_them(tmp_path, clip):
    for name in ("a.mp4", "cue.mp4"):
        shutil.copy(clip, tmp_path / name)
    protocol = load(tmp_path, "cue.mp4")
    copy = freeze(tmp_path / "p.yaml", tmp_path / "frozen")
    (run,) = rtbci.replay(protocol, save_fif(tmp_path / "a_raw.fif", noise(3)), tmp_path / "out")
    assert sorted(file.name for file in copy.parent.iterdir()) == ["a.mp4", "cue.mp4", "p.yaml"]
    for file in tmp_path.rglob("*.mp4"):
        file.unlink()
    assert rtbci.verify(run.folder).passed


def test_a_cue_has_its_marker_and_runs_from_its_onset():
    sequencer = FrameSequencer()
    sequencer.take(Scene(10, 5, (Stimulus("video", "/lab/a.mp4", at=1),), "watch"))
    before, first, later = (sequencer.frame(time, 0) for time in (10.5, 11, 12.5))
    assert picture(before.view) == []
    assert first.onsets == ((11, "video/a.mp4"),)
    assert [picture(frame.view)[0].frame for frame in (first, later)] == [0, 45]
    assert caption(later.view) == "[video a.mp4]"


@pytest.mark.parametrize(
    ("effect", "frames", "brightness"),
    [
        ("plays", [0, 15, 45, 75], [1, 1, 1, 1]),
        ("brightens", [30, 60, 90, 120], [0.15, 0.575, 1, 1]),
    ],
)
def test_the_feedback_follows_the_level_and_waits_while_neutral(effect, frames, brightness):
    sequencer, shown = FrameSequencer(), []
    sequencer.take(UseFeedback(FILM | {"effect": effect}, 1e-6))
    sequencer.take(FEEDBACK)
    for second, level in enumerate([-1, math.nan, 0.5, math.nan, 3, math.nan, 1]):
        sequencer.take(Levels(second + 1, (level,), 99))
        for step in range(9):
            view = sequencer.frame(2 * second + step / 8, 0.01).view
        videos = [part for part in picture(view, plays_video=True) if isinstance(part, Video)]
        colours = {value for shape in view.feedback for value in vars(shape).values()}
        assert (not videos, NEUTRAL in colours, AMBER not in colours) == (math.isnan(level),) * 3
        shown += videos
    assert [each.frame for each in shown] == frames
    assert [each.brightness for each in shown] == pytest.approx(brightness)


def test_the_console_draws_a_stand_in_for_both():
    preview = ScreenPreview(0.125, is_blinded=False)
    scene = Scene(0, 9, (Stimulus("video", "cue.mp4"), Stimulus("feedback")), "go")
    for order in (UseFeedback(FILM, 0.125), Levels(1, (0.5,), 9), scene):
        preview.take(order)
    preview.advance(1)
    shapes = preview.shapes()
    assert {shape["kind"] for shape in shapes} == {"Box", "Polygon", "Label"}
    assert [shape["text"] for shape in shapes if "text" in shape] == ["cue"]


def test_the_window_plays_a_cue_to_its_end_and_dims_the_feedback(clip, monkeypatch):
    pytest.importorskip("pyglet", reason="needs the window extra")

    def wait_until(is_shown):
        deadline = now() + 60
        while not is_shown(image := screenshot(screen)):
            assert now() < deadline, image.getpixel((200, 130))
            time.sleep(0.05)

    def has(top, share=1.0):
        wanted = share * np.array([top, BLUE])
        return lambda image: np.allclose(
            [image.getpixel((200, 130)), image.getpixel((200, 170))], wanted, atol=8
        )

    with virtual_screen(400, 300) as screen:
        monkeypatch.setenv("DISPLAY", screen)
        settings = DisplaySettings(fullscreen=True)
        with closing(open_display("window", settings, load(clip.parent))) as window:
            window.send(Scene(now(), 999, (Stimulus("video", "a.mp4"),), "watch"))
            wait_until(has(GREEN))
            window.send(UseFeedback(FILM, 0.001))
            window.send(Levels(1, (0.0,), math.inf))
            window.send(Scene(now(), 999, FEEDBACK.stimuli, "go"))
            wait_until(has(RED))
            markers = [each.marker for each in window.poll() if isinstance(each, Onset)]
            assert markers[0] == "video/a.mp4"
            window.send(UseFeedback(FILM | {"effect": "brightens"}, 0.001))
            window.send(Levels(2, (0.5,), math.inf))
            wait_until(lambda image: has(RED, 0.575)(image) or has(GREEN, 0.575)(image))
            window.send(Levels(3, (math.nan,), math.inf))
            wait_until(lambda image: len(pixels_of(image, "#1a2433")[0]) > 0.9 * 216**2)
