"""Reads whole volumes out of a folder that the scanner is still writing to.

A file can be seen before it is complete, so one that cannot be read is tried again. Warnings are
saved with the run, and a file's name can hold the patient's, so no warning names a file.
"""

from collections.abc import Callable
from pathlib import Path

from rtbci.errors import InputError
from rtbci.scanner.reading import VolumeAssembler
from rtbci.scanner.volume import (
    ScanSeries,
    UnreadableFile,
    VolumeImage,
    has_lost_slices,
    slice_means,
)
from rtbci.scanner.watching.new_files import NewFiles

RETRY_SECONDS = 0.1
GIVE_UP_SECONDS = 10.0  # the file is still read if it changes later
STALL_SECONDS = 0.5  # a file that ends in zeros is believed once it is unchanged for this long
TAIL_BYTES = 1 << 20
ORDINARY_ZEROS = 2048  # bytes at a file's end, beyond what earlier files had, that raise no doubt
# Less can be a coarse file time, and more is a copy of old files.
HIDDEN_SECONDS = (2.0, 60.0)


class VolumeArrivals:
    """Reads each file that `NewFiles` finds, until it is whole. `LiveRun` polls it."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._files, self._assembler, self._warn = NewFiles(folder), VolumeAssembler(), warn
        self._waiting: dict[Path, tuple[float, float]] = {}  # when it changed, when to try it
        self._usual_zeros = self._bunches = 0
        self._newest: dict[ScanSeries, VolumeImage] = {}

    def poll(self, time: float) -> list[VolumeImage]:
        """Return the volumes that have become whole, each once."""
        self._waiting |= dict.fromkeys(self._files.poll(), (time, time))
        self._notice_bunches()
        volumes = []
        for path, (changed, due) in sorted(self._waiting.items()):
            if due > time:
                continue
            del self._waiting[path]
            try:
                volumes += self._read(path, has_settled=time - changed >= STALL_SECONDS)
            except (UnreadableFile, OSError):
                if time - changed < GIVE_UP_SECONDS:
                    self._waiting[path] = (changed, time + RETRY_SECONDS)
                elif path.exists():
                    self._warn("a file stays half-written or damaged, and is left out.")
            except InputError as error:
                self._warn(f"a file is left out: {str(error).removeprefix(f'{path}: ')}")
        return sorted(volumes, key=lambda volume: volume.number)

    def _notice_bunches(self) -> None:
        seconds = self._files.hidden_seconds
        if not HIDDEN_SECONDS[0] < seconds < HIDDEN_SECONDS[1]:
            return
        self._bunches += 1
        if self._bunches == 2:  # one can be a stall of the network
            self._warn(
                f"its files show up in bunches, {seconds:.0f} s or more after they were written, "
                "and feedback is as late. Windows caches a share's listings. Have the scanner "
                "write to a folder on this computer, or run in PowerShell, as administrator: "
                "Set-SmbClientConfiguration -DirectoryCacheLifetime 0 -FileInfoCacheLifetime 0 "
                "-FileNotFoundCacheLifetime 0"
            )

    def _read(self, path: Path, has_settled: bool) -> list[VolumeImage]:
        # A writer can reserve the file's size and fill it later. Such a file reads without error.
        zeros = _zeros_at_end(path)
        if zeros > self._usual_zeros + ORDINARY_ZEROS and not has_settled:
            raise UnreadableFile("it may not be filled yet")
        volumes = self._assembler.add(path)
        for volume in volumes:
            before = self._newest.get(volume.series, volume)
            if volume.voxels.shape != before.voxels.shape or has_lost_slices(
                slice_means(volume), slice_means(before)
            ):
                for each in volumes:
                    self._assembler.forget(each)
                raise UnreadableFile("some of its slices are blank")
        self._newest |= {volume.series: volume for volume in volumes}
        self._usual_zeros = max(self._usual_zeros, zeros)
        return volumes


def _zeros_at_end(path: Path) -> int:
    if path.suffix.lower() == ".par":  # the pixels are in the other half
        halves = (path.with_suffix(suffix) for suffix in (".rec", ".REC"))
        path = next(filter(Path.exists, halves), path)
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - TAIL_BYTES))
        tail = file.read()
    return len(tail) - len(tail.rstrip(b"\0"))
