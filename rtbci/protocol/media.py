"""Finds and reads a protocol's images and sounds.

Loading a protocol checks its files with the same functions that the displays read them with, so a
bad file is refused before the session.
"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rtbci.config.shipped import shipped_folder
from rtbci.errors import InputError, suggest
from rtbci.scenes import VIDEO

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_BYTES = 50_000_000
MOST_PIXELS = 25_000_000
LONGEST_SOUND_SECONDS = 120
HIGHEST_SOUND_RATE = 192_000

_SHIPPED_SUFFIX = {"image": ".png", VIDEO: ".mp4", "sound": ".wav"}
_IMAGE_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP")

Wave = NDArray[np.float32]  # (n_frames, n_channels), with full scale at 1


def find_stimulus(kind: str, name: str, folder: Path) -> Path:
    """Return the shipped `image` or `sound` of that name, or else the file at that path."""
    suffix = _SHIPPED_SUFFIX[kind]
    shipped = {file.stem: file for file in sorted(shipped_folder("stimuli").glob(f"*{suffix}"))}
    if name in shipped:
        return shipped[name]
    path = folder / name
    try:
        if path.is_file():
            return path
        neighbours = sorted(file.name for file in path.parent.glob(f"*{path.suffix}"))
    except (OSError, ValueError):
        neighbours = []
    if shipped and not Path(name).suffix:
        raise InputError(
            f"there is no shipped {kind} '{name[:80]}'. {suggest(name, shipped)} "
            f"For a file of your own, give its path with the ending, such as cues/go{suffix}."
        )
    hint = suggest(path.name, neighbours) if neighbours else "Check the path."
    raise InputError(f"there is no file {path}. Paths start at the protocol's folder. {hint}")


def read_image(path: Path) -> "Image":
    """Return an image upright, as RGBA."""
    from PIL import Image, ImageOps

    check_file(path)
    too_large = InputError(f"{path} has more than {MOST_PIXELS:,} pixels. Scale it down.")
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # Pillow's own, about the size
            Image.open(path, formats=_IMAGE_FORMATS) as image,
        ):
            if image.width * image.height > MOST_PIXELS:
                raise too_large
            upright = ImageOps.exif_transpose(image)
            if upright.mode.startswith("I;16"):  # converting would clip these greys to white
                upright = Image.fromarray((np.asarray(upright) >> 8).astype(np.uint8))
            return upright.convert("RGBA")
    except Image.DecompressionBombError as error:
        raise too_large from error
    except (OSError, SyntaxError, ValueError) as error:
        message = f"{path} is damaged, or not an image that rtbci reads. Save it as PNG or JPEG."
        raise InputError(message) from error


def read_sound(path: Path) -> tuple[Wave, int]:
    """Return a mono or stereo sound, and its rate."""
    import soundfile

    check_file(path)
    try:
        with soundfile.SoundFile(path) as file:
            rate = file.samplerate
            if file.channels > 2 or rate > HIGHEST_SOUND_RATE:
                raise InputError(
                    f"{path} has {file.channels} channels at {rate:,} Hz. "
                    f"Save it as mono or stereo, at {HIGHEST_SOUND_RATE:,} Hz or less."
                )
            wave = file.read(LONGEST_SOUND_SECONDS * rate + 1, dtype="float32", always_2d=True)
    except soundfile.SoundFileError as error:
        message = f"{path} is damaged, or not a sound that rtbci reads. Save it as WAV or FLAC."
        raise InputError(message) from error
    if len(wave) > LONGEST_SOUND_SECONDS * rate:
        raise InputError(f"{path} lasts more than {LONGEST_SOUND_SECONDS} s. Shorten it.")
    if not (wave.any() and np.isfinite(wave).all()):
        raise InputError(f"{path} is silent, or has samples that are no numbers. Export it again.")
    return wave, rate


def check_file(path: Path) -> None:
    try:
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from error
    if size > MOST_BYTES:
        raise InputError(f"{path} is larger than {MOST_BYTES // 10**6} MB. Use a smaller file.")
