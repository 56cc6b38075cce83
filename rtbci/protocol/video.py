"""Checks and decodes a protocol's videos, with the FFmpeg that comes with PsychoPy."""

import re
import subprocess
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

from rtbci.errors import InputError, require_extra
from rtbci.protocol.media import check_file
from rtbci.scenes import VIDEO_RATE

LONGEST_VIDEO_SECONDS = 180
MOST_PIXELS = 1920 * 1200
LONGEST_SIDE = 768  # pixels, as decoded: about what a full HD screen gives it
PATIENCE_SECONDS = 100

_END_OF_JPEG = b"\xff\xd9"  # the format keeps these bytes out of a picture's data


def video_seconds(path: Path) -> float:
    """Return a video's length, or refuse it. It reads the whole file, and decodes one frame."""
    check_file(path)
    status = path.stat()
    return _checked_seconds(path.absolute(), status.st_size, status.st_mtime_ns)


def read_video(path: Path) -> list[bytes]:
    """Return the frames as JPEG, `VIDEO_RATE` to a second, so that any one can be shown at once."""
    shrink = f"min(1,{LONGEST_SIDE}/max(iw*sar,ih))"
    filters = f"fps={VIDEO_RATE},scale='max(2,iw*sar*{shrink})':'max(2,ih*{shrink})'"
    output = ["-t", str(LONGEST_VIDEO_SECONDS), "-vf", filters, "-pix_fmt", "yuvj420p"]
    stream = _ffmpeg(path, *output, "-c:v", "mjpeg", "-q:v", "4", "-f", "image2pipe", "-")
    if frames := [frame + _END_OF_JPEG for frame in stream.split(_END_OF_JPEG)[:-1]]:
        return frames
    raise _unreadable(path)


@lru_cache(64)  # a protocol with parameters is checked many times on loading
def _checked_seconds(path: Path, _size: int, _modified: int) -> float:
    listed = _ffmpeg(path, "-c", "copy", "-f", "framecrc", "-").decode()
    step = re.search(r"^#tb 0: (\d+/\d+)", listed, re.MULTILINE)
    size = re.search(r"^#dimensions 0: (\d+)x(\d+)", listed, re.MULTILINE)
    packets = re.findall(r"^0, *-?\d+, *(-?\d+), *(\d+),", listed, re.MULTILINE)
    if not (step and size and packets):
        raise _unreadable(path)
    if int(size[1]) * int(size[2]) > MOST_PIXELS:
        raise InputError(f"{path} has {size[1]}×{size[2]} pixels. Scale it down to 1920×1080.")
    seconds = float(max(int(start) + int(length) for start, length in packets) * Fraction(step[1]))
    if seconds > LONGEST_VIDEO_SECONDS:
        raise InputError(f"{path} lasts more than {LONGEST_VIDEO_SECONDS} s. Shorten it.")
    _ffmpeg(path, "-frames:v", "1", "-f", "null", "-")
    return seconds


def _ffmpeg(path: Path, *output: str) -> bytes:
    require_extra("imageio_ffmpeg", "window", "A video, which the package imageio-ffmpeg decodes,")
    from imageio_ffmpeg import get_ffmpeg_exe

    # Other formats, such as playlists, could make it open further files or the network.
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", "mov,matroska,avi"]
    source = [*allowed, "-i", f"file:{path.absolute()}", "-map", "0:V:0"]
    try:
        command = [get_ffmpeg_exe(), "-nostdin", "-v", "error", "-xerror", *source, *output]
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS)
    except subprocess.TimeoutExpired as error:
        message = f"{path} took more than {PATIENCE_SECONDS} s to read. Scale it down."
        raise InputError(message) from error
    except (OSError, RuntimeError) as error:
        message = f"{path}: FFmpeg does not start ({error}). Install imageio-ffmpeg again."
        raise InputError(message) from error
    if done.returncode or done.stderr:
        raise _unreadable(path)
    return done.stdout


def _unreadable(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or not a video that rtbci reads. Save it as MP4 (H.264)."
    )
