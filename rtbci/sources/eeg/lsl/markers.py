"""An LSL marker stream, recorded beside the EEG."""

import math
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import pylsl
from numpy.typing import NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtbci.errors import InputError
from rtbci.files.marker_streams import is_one_hot, row_names, says_markers
from rtbci.files.triggers import TriggerLine, code_name
from rtbci.lsl import now
from rtbci.messages import Note, SourceMarker
from rtbci.sources.eeg.lsl.streams import (
    CONNECT_SECONDS,
    channel_fields,
    exact_offset,
    find_one,
    no_answer,
)
from rtbci.sources.link import text_of

_MOST_WAITING = 10_000
_MOST_AT_ONCE = 256
_PLAUSIBLE_AGE = (-5.0, 30.0)  # a stamp outside it is on some other clock


class LslMarkers:
    """Reads a marker stream on a thread of its own. `LslSource.pull` collects the markers.

    The stream's clock need not be the EEG's, so their times are converted to local time here.
    """

    def __init__(self, name: str, wait: float, where: str, suffix: str = "") -> None:
        self._suffix, self._has_doubted_clock = suffix, False
        self._name, self._where = name, f"{where}, markers"
        self._inlet: Any = None
        self._connect(wait)
        self._waiting: deque[SourceMarker | Note] = deque(maxlen=_MOST_WAITING)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lsl-markers", daemon=True)
        self._thread.start()

    def poll(self) -> list[SourceMarker | Note]:
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._inlet = None

    def _connect(self, wait: float) -> None:
        self._stream, _ = find_one({"name": self._name}, wait, self._where)
        self._rate, kind = self._stream.nominal_srate(), self._stream.type()
        self._is_text = self._stream.channel_format() == pylsl.cf_string
        if self._rate > 0 and not self._is_text and not says_markers(kind, self._name):
            raise InputError(
                f"{self._where}: stream '{self._name}' is a signal with a regular rate. "
                "Give `markers` the name of a marker stream."
            )
        # Without recovery a lost sender raises, and is looked for by name, whatever its new id.
        inlet = pylsl.StreamInlet(self._stream, recover=False, as_numpy=True)
        try:
            labels = channel_fields(inlet.info(CONNECT_SECONDS))[0]
            inlet.open_stream(CONNECT_SECONDS)
            inlet.time_correction(CONNECT_SECONDS)
        except (LostError, LslTimeout) as error:
            raise no_answer(self._stream) from error
        self._one_hot = labels if is_one_hot(kind, labels) else []
        self._lines = [TriggerLine(self._name, self._rate) for _ in labels]
        self._last_stamp = -math.inf
        self._inlet = inlet

    def _run(self) -> None:
        while not self._closing.is_set():
            if self._inlet is None:
                with suppress(InputError):
                    self._connect(0.0)
                    self._tell("is back")
                continue
            try:
                self._read()
            except (LostError, LslTimeout):
                self._inlet = None
                self._tell("is lost. Its markers are missing until it is back")

    def _read(self) -> None:
        offset = exact_offset(self._stream, float(self._inlet.time_correction(CONNECT_SECONDS)))
        rows, stamps = self._inlet.pull_chunk(0.1, _MOST_AT_ONCE, min_samples=1)
        for row, stamp in zip(rows, map(float, stamps), strict=False):
            for name in self._names(row, stamp):
                self._waiting.append(SourceMarker(self._time(stamp + offset), name + self._suffix))

    def _names(self, row: NDArray[Any], stamp: float) -> list[str]:
        if self._is_text:
            texts = [text_of(value) for value in row]
            # A regular stream is empty while nothing happens.
            return ["/".join(texts)] if any(texts) or self._rate == 0 else []
        if self._rate == 0 or self._one_hot:
            return row_names(row, self._one_hot)
        # Some programs declare a rate, and yet send a sample only when something happens.
        is_alone, self._last_stamp = stamp - self._last_stamp > max(0.5, 3 / self._rate), stamp
        names = []
        for column, line in enumerate(self._lines):
            codes = [code for _, code in line.take(row[column : column + 1])]
            if is_alone and not codes and row[column] not in (0, line.resting):
                codes = [row[column]]
            names += [code_name(code) + (f"@{column + 1}" if column else "") for code in codes]
        return names

    def _time(self, stated: float) -> float:
        if _PLAUSIBLE_AGE[0] < now() - stated < _PLAUSIBLE_AGE[1]:
            return stated
        if not self._has_doubted_clock:
            self._has_doubted_clock = True
            self._tell("is not stamped on LSL's clock, so its markers get their times of arrival")
        return now()

    def _tell(self, news: str) -> None:
        self._waiting.append(Note(now(), f"marker stream '{self._name}' {news}."))
