"""Makes the files in stimuli/.

pip install piper-tts huggingface_hub pyloudnorm    # beside rtbci; only this script needs them
python scripts/make_stimuli.py
"""

from pathlib import Path

import numpy as np
import pyloudnorm
import soundfile
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from piper import PiperVoice, SynthesisConfig

from rtbci.feedback.shapes import INK, MUTED

FOLDER = Path(__file__).parents[1] / "stimuli"
VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
RATE = 22_050  # the voice's
CUE_SECONDS = 0.5  # as in Alonso-Valerdi et al. 2015
LOUDNESS = -23.0  # LUFS
SIDE = 512
FINE = 4  # images are drawn this much larger, and scaled down for smooth edges
GREEN, RED = "#5fdc8c", "#f0564f"

Wave = NDArray[np.float64]


class Canvas:
    """A transparent square, with coordinates from 0 to 100."""

    def __init__(self) -> None:
        self.image = Image.new("RGBA", (SIDE * FINE, SIDE * FINE))
        self._pen = ImageDraw.Draw(self.image)
        self._unit = SIDE * FINE / 100

    def disc(self, x: float, y: float, radius: float, colour: str) -> None:
        self._pen.circle((x * self._unit, y * self._unit), radius * self._unit, colour)

    def stroke(self, points: list[tuple[float, float]], width: float, colour: str) -> None:
        self._pen.line(self._scaled(points), colour, round(width * self._unit))
        for x, y in points:
            self.disc(x, y, width / 2, colour)

    def polygon(self, points: list[tuple[float, float]], rounding: float, colour: str) -> None:
        self._pen.polygon(self._scaled(points), colour)
        self.stroke([*points, points[0]], rounding, colour)

    def _scaled(self, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        return [(x * self._unit, y * self._unit) for x, y in points]


def arrow(degrees: int) -> Image.Image:
    canvas = Canvas()
    canvas.polygon([(6, 42), (60, 42), (60, 22), (94, 50), (60, 78), (60, 58), (6, 58)], 6, INK)
    return canvas.image.rotate(degrees)


def bulb(colour: str, shines: bool) -> Image.Image:
    """Only the green one has rays, so that nothing rests on colour vision."""
    canvas = Canvas()
    canvas.disc(50, 44, 25, colour)
    canvas.polygon([(33, 58), (67, 58), (59, 70), (59, 75), (41, 75), (41, 70)], 4, colour)
    for y, half in ((82, 9), (88.5, 9), (95, 4)):
        canvas.stroke([(50 - half, y), (50 + half, y)], 4.5, MUTED)
    for angle in np.radians(np.arange(-15, 196, 35)) if shines else ():
        ends = [(50 + r * np.cos(angle), 44 - r * np.sin(angle)) for r in (32, 40)]
        canvas.stroke(ends, 3.5, colour)
    return canvas.image


def sweep(start_hz: float, end_hz: float, seconds: float) -> Wave:
    pitch = np.geomspace(start_hz, end_hz, round(seconds * RATE))
    return np.sin(2 * np.pi * np.cumsum(pitch) / RATE)


def chime() -> Wave:
    time = np.arange(round(CUE_SECONDS * RATE)) / RATE
    partials = ((784, 1.0, 0.13), (1176, 0.5, 0.1), (1568, 0.15, 0.06))  # Hz, level, decay
    return np.sum([a * np.sin(2 * np.pi * f * time) * np.exp(-time / d) for f, a, d in partials], 0)


def speak(voice: PiperVoice, word: str) -> Wave:
    steady = SynthesisConfig(noise_scale=0.0, noise_w_scale=0.0)  # the same each time
    (chunk,) = voice.synthesize(f"{word}.", steady)
    assert chunk.sample_rate == RATE
    wave = chunk.audio_float_array.astype(float)
    level = np.abs(wave) / np.abs(wave).max()
    # A word's start is cut closely, as it is the onset. Its last consonant is faint.
    return wave[np.flatnonzero(level > 0.05)[0] : np.flatnonzero(level > 0.01)[-1]]


def finish(wave: Wave) -> Wave:
    """Fade both ends against clicks, and set the loudness (ITU-R BS.1770)."""
    time = np.arange(len(wave)) / RATE
    edges = np.minimum(time / 0.005, time[::-1] / 0.02).clip(0, 1)
    wave = wave * np.sin(np.pi / 2 * edges) ** 2
    loudness = pyloudnorm.Meter(RATE, block_size=0.1).integrated_loudness(wave)
    return wave * 10 ** ((LOUDNESS - loudness) / 20)


def main() -> None:
    turns = {"right": 0, "up": 90, "left": 180, "down": 270}
    images = {f"arrow_{way}": arrow(degrees) for way, degrees in turns.items()}
    images |= {"green_bulb": bulb(GREEN, shines=True), "red_bulb": bulb(RED, shines=False)}
    for name, image in images.items():
        image.reduce(FINE).save(FOLDER / f"{name}.png", optimize=True)

    model, config = (hf_hub_download("rhasspy/piper-voices", VOICE + end) for end in ("", ".json"))
    voice = PiperVoice.load(model, config)
    sounds = {f"say_{word}": speak(voice, word) for word in ("left", "right")} | {
        "beep": sweep(1000, 1000, 0.15),
        "rising_tone": sweep(440, 880, CUE_SECONDS),
        "falling_tone": sweep(880, 440, CUE_SECONDS),
        "reward": chime(),
    }
    for name, wave in sounds.items():
        soundfile.write(FOLDER / f"{name}.wav", finish(wave), RATE, "PCM_16")


if __name__ == "__main__":
    main()
