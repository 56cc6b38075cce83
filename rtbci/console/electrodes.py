"""The console's view of the EEG: each electrode's quality and place, traces and spectra."""

import math
from collections import deque
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt, sosfilt_zi, welch

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.messages import EegInfo, Json
from rtbci.preflight.quality import ChannelQuality, channel_quality, to_microvolts
from rtbci.signals.reference import grid_site

SECONDS_KEPT = 6  # the first lets the traces' filter settle
SECONDS_OF_TRACE = 5
SECONDS_OF_QUALITY = 2
TRACE_BAND_HZ = (1.0, 40.0)
TRACE_RATE_HZ = 100.0  # at least
HIGHEST_HZ = 70.0
MOST_TRACES = 16
SCANNING_UV = 100.0  # RMS on the typical electrode: EEG stays below, and gradients are far above

_EAR_LINE = 0.8  # the ring through Fpz, T7, Oz and T8
_CENTRAL_ROW = 4
_RING_COLUMN = 4


class Electrodes:
    """Keeps the last seconds of raw EEG, and summarises them as JSON for the console's page.

    `ConsoleState` feeds and reads it in the server's process, so its filtering delays no tick.
    `needed` are the columns that the protocol reads, and `bad` those that are marked as bad.
    `left_out` had no signal at the preflight, and no signal uses them until it is done again.
    """

    def __init__(self, info: EegInfo, needed: tuple[int, ...]) -> None:
        self.bad: tuple[int, ...] = ()
        self.left_out: tuple[int, ...] = ()
        self.is_stale = False  # no samples have come lately
        self.are_all_dead = False  # as of the last call of `quality`
        self._info, self._needed = info, needed
        self._chunks: deque[NDArray[Any]] = deque()
        self._count = self._total = 0
        self._names = [label or str(column + 1) for column, label in enumerate(info.labels)]
        self._places = _places(info)
        self._shown = _columns_to_show(info, needed)
        self._band = (TRACE_BAND_HZ[0], min(TRACE_BAND_HZ[1], round(0.45 * info.rate)))
        self._filter = butter(4, self._band, "bandpass", fs=info.rate, output="sos")

    def add(self, data: bytes) -> None:
        chunk = np.frombuffer(data, self._info.dtype).reshape(-1, len(self._names))
        self._chunks.append(chunk)
        self._count += len(chunk)
        self._total += len(chunk)
        while self._count - len(self._chunks[0]) >= SECONDS_KEPT * self._info.rate:
            self._count -= len(self._chunks.popleft())

    def quality(self) -> list[Json]:
        samples = self._latest(SECONDS_OF_QUALITY)
        channels = channel_quality(samples, self._info)
        is_scanning = self._is_scanning(channels)
        is_known, pairs = (
            len(samples) >= self._info.rate,
            zip(channels, self._info.is_eeg, strict=True),
        )
        dead = [each.is_dead for each, is_eeg in pairs if is_eeg]
        self.are_all_dead = is_known and bool(dead) and all(dead)

        def state(column: int, channel: ChannelQuality) -> str:
            if self.is_stale or not is_known:
                return "stale" if self.is_stale else "unknown"
            if column in self.left_out and not channel.is_dead:
                return "unused"
            # Gradients drown noise and bridges. A dead or clipping electrode shows all the same.
            is_drowned = is_scanning and channel.state in ("ok", "noisy", "bridged")
            return "scanning" if is_drowned else channel.state

        return [
            {
                "name": self._names[column],
                "place": self._places[column],
                "state": state(column, each),
                "amplitude": round(each.amplitude_uv),
                "mains": round(each.mains_uv),
                "is_bad": column in self.bad,
                "is_needed": column in self._needed,
                "is_eeg": self._info.is_eeg[column],
            }
            for column, each in enumerate(channels)
        ]

    def traces(self) -> Json | None:
        samples = self._finite(SECONDS_KEPT)
        if len(samples) < 8:
            return None
        state = sosfilt_zi(self._filter)[:, :, None] * samples[0]
        filtered = sosfilt(self._filter, samples, axis=0, zi=state)[0]
        filtered = filtered[-round(SECONDS_OF_TRACE * self._info.rate) :]
        step = max(1, int(self._info.rate / TRACE_RATE_HZ))
        first = (len(filtered) - self._total) % step  # the same samples each time: no shimmer
        return self._legend() | {
            "band": self._band,
            "seconds": SECONDS_OF_TRACE,
            "times": (np.arange(first - len(filtered), 0, step) / self._info.rate).tolist(),
            "rows": filtered[first::step].T.round(1).tolist(),
        }

    def spectra(self) -> Json | None:
        samples, length = self._finite(SECONDS_KEPT), round(self._info.rate)
        if len(samples) < length:
            return None
        hertz, power = welch(samples, self._info.rate, nperseg=length, axis=0)
        kept = (hertz > 0) & (hertz <= HIGHEST_HZ)
        decibels = 10 * np.log10(np.where(power[kept] > 1e-9, power[kept], np.nan))
        return self._legend() | {
            "hertz": hertz[kept].tolist(),
            "rows": decibels.T.round(1).tolist(),
        }

    def _is_scanning(self, channels: list[ChannelQuality]) -> bool:
        pairs = zip(channels, self._info.is_eeg, strict=True)
        live = [each for each, is_eeg in pairs if is_eeg and not each.is_dead]
        if not (self._info.clean and live):
            return False
        return median(each.total_uv**2 - each.mains_uv**2 for each in live) > SCANNING_UV**2

    def _legend(self) -> Json:
        return {
            "names": [self._names[column] for column in self._shown],
            "bad": [column in self.bad for column in self._shown],
        }

    def _latest(self, seconds: float) -> Floats:
        if not self._chunks:
            return np.empty((0, len(self._names)))
        recent = np.concatenate(self._chunks)[-round(seconds * self._info.rate) :]
        return to_microvolts([recent], self._info)

    def _finite(self, seconds: float) -> Floats:
        """Return the shown channels about their mean. A hole is drawn flat."""
        samples = self._latest(seconds)[:, self._shown]
        is_number = np.abs(samples) < LARGEST_SAMPLE
        means = np.where(is_number, samples, 0).sum(axis=0) / np.maximum(is_number.sum(axis=0), 1)
        return np.where(is_number, samples - means, 0)


def place_of(label: str) -> tuple[float, float] | None:
    """Return where an electrode of the 10-10 system lies on a head seen from above, or None.

    x points right and y to the nose, and the head's rim has radius 1.
    """
    if (site := grid_site(label)) is None:
        return None
    row, column = site
    front = (_CENTRAL_ROW - row) / _CENTRAL_ROW
    if abs(front) == 1:  # Fp and O lie on the ring, and have a step of it between them
        if abs(column) > 1 and abs(column) <= _RING_COLUMN:
            return None
        angle = math.radians(18) * max(-1, min(1, column))
        radius = _EAR_LINE if abs(column) <= 1 else 1.0
        return radius * math.sin(angle), radius * math.cos(angle) * front
    # A row is an arc from the midline to its place on the ring.
    angle = math.radians(72) * front
    share = min(abs(column) / _RING_COLUMN, 1.0)
    x = share * math.cos(angle)
    y = front + share**2 * (math.sin(angle) - front)
    radius = _EAR_LINE if abs(column) <= _RING_COLUMN else 1.0
    return math.copysign(radius * x, column), radius * y


def _places(info: EegInfo) -> list[tuple[float, float] | None]:
    """Return each column's place. A second one in the same place would hide the first."""
    places: list[tuple[float, float] | None] = []
    for label, is_eeg in zip(info.labels, info.is_eeg, strict=True):
        place = place_of(label) if is_eeg else None
        places.append(None if place in places else place)
    return places


def _columns_to_show(info: EegInfo, needed: tuple[int, ...]) -> list[int]:
    """Return the protocol's channels, and others from all over the cap if there is room."""
    others = [column for column, is_eeg in enumerate(info.is_eeg) if is_eeg]
    others = [column for column in others if column not in needed]
    return sorted(_spread(list(needed), MOST_TRACES) + _spread(others, MOST_TRACES - len(needed)))


def _spread(columns: list[int], room: int) -> list[int]:
    count = min(room, len(columns))
    return [columns[index * len(columns) // count] for index in range(count)]
