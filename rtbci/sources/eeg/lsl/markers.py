"""An LSL marker stream, recorded beside the EEG."""

import threading
from collections import deque
from contextlib import suppress
from typing import Any

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import Note, SourceMarker
from rtbci.sources.eeg.lsl.streams import CONNECT_SECONDS, exact_offset, find_one, no_answer
from rtbci.sources.link import text_of

_MOST_WAITING = 10_000
_PLAUSIBLE_AGE = (-5.0, 30.0)  # a stamp outside it is on some other clock


class LslMarkers:
    """Reads a marker stream on a thread of its own. `LslSource.pull` collects the markers.

    The stream's clock need not be the EEG's, so their times are converted to local time here.
    """

    def __init__(self, name: str, wait: float, where: str) -> None:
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
        if self._stream.nominal_srate() > 0 and self._stream.channel_format() != pylsl.cf_string:
            raise InputError(
                f"{self._where}: stream '{self._name}' is a signal with a regular rate. "
                "Give `markers` the name of a marker stream."
            )
        # Without recovery a lost sender raises, and is looked for by name, whatever its new id.
        inlet = pylsl.StreamInlet(self._stream, recover=False, as_numpy=True)
        try:
            inlet.open_stream(CONNECT_SECONDS)
            inlet.time_correction(CONNECT_SECONDS)
        except (LostError, LslTimeout) as error:
            raise no_answer(self._stream) from error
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
        rows, stamps = self._inlet.pull_chunk(0.1, 1)
        if len(stamps):
            time = float(stamps[0]) + offset
            is_plausible = _PLAUSIBLE_AGE[0] < now() - time < _PLAUSIBLE_AGE[1]
            name = "/".join(
                text_of(value) if isinstance(value, bytes) else str(value).removesuffix(".0")
                for value in rows[0]
            )
            self._waiting.append(SourceMarker(time if is_plausible else now(), name))

    def _tell(self, news: str) -> None:
        self._waiting.append(Note(now(), f"marker stream '{self._name}' {news}."))
