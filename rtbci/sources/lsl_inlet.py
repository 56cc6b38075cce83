"""EEG from an LSL stream, raw: no smoothing of timestamps, no conversion of numbers."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import EegInfo, Note, Samples
from rtbci.sources.base import EegSource, EegSourceSettings, Wiring
from rtbci.sources.lsl_streams import (
    StreamInfo,
    describe_stream,
    exact_offset,
    find_one,
    streams_in_reach,
)
from rtbci.units import Duration

BUFFER_SECONDS = 120
_CONNECT_SECONDS = 5.0
_SEARCH_AFTER_SECONDS = 1.0


class LslSettings(EegSourceSettings):
    """An LSL stream, chosen by any of name, type and source_id. With none, the one of type EEG."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    wait: Duration = 10.0
    """How long to look for it."""

    def open_eeg(self, wiring: Wiring) -> EegSource:
        wanted = self.model_dump(include={"name", "type", "source_id"}, exclude_none=True)
        source = LslSource(*find_one(wanted or {"type": "EEG"}, self.wait, wiring.where))
        wiring.cleanup.callback(source.close)
        return source


@dataclass
class _Connection:
    inlet: Any
    stream: StreamInfo
    info: EegInfo


def _connect(stream: StreamInfo) -> _Connection:
    inlet = pylsl.StreamInlet(stream, max_buflen=BUFFER_SECONDS, as_numpy=True)
    try:
        info = describe_stream(inlet.info(_CONNECT_SECONDS))
        inlet.open_stream(_CONNECT_SECONDS)
        inlet.time_correction(_CONNECT_SECONDS)  # only the first call is slow
    except (LostError, LslTimeout) as error:
        raise InputError(
            f"stream '{stream.name()}' was found, but does not answer. "
            f"Check the firewall of {stream.hostname()}, and that its program still runs."
        ) from error
    return _Connection(inlet, stream, info)


class LslSource(EegSource):
    """An inlet whose sender has died just goes quiet, so a thread looks for the sender's return."""

    def __init__(self, stream: StreamInfo, known_uids: set[str]) -> None:
        self._connection = _connect(stream)
        self.info = self._connection.info
        self._known_uids = known_uids  # streams that were there all along are other amplifiers
        self._replacement: _Connection | None = None
        self._last_arrival = now()
        self._closing = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, name="lsl-watchdog", daemon=True)
        self._watchdog.start()

    def pull(self, wanted: int, timeout: float) -> list[Samples | Note]:
        connection = self._connection
        most = wanted + round(self.info.rate / 4)
        # A stream without a source id cannot be recovered, and liblsl drops the half-filled chunk
        # of one that is lost. Take its samples one arrival at a time.
        least = wanted if connection.stream.source_id() else 1
        try:
            data, stamps = connection.inlet.pull_chunk(timeout, most, min_samples=least)
        except LostError:
            stamps = ()
            time.sleep(timeout)
        replacement, self._replacement = self._replacement, None
        if len(stamps):
            self._last_arrival = now()
            return [Samples(stamps, data)]
        if replacement is None or not self._is_silent():
            return []
        self._connection, self._last_arrival = replacement, now()
        old, new = connection.stream.source_id(), replacement.stream.source_id()
        change = f", with source_id '{new}' in place of '{old}'" if new != old else ""
        return [Note(now(), f"{self.info.name} has restarted{change}.")]

    def measured_offset(self) -> float | None:
        try:
            measured = self._connection.inlet.time_correction(0.0)
        except (LostError, LslTimeout):
            return None
        return exact_offset(self._connection.stream, float(measured))

    def close(self) -> None:
        self._closing.set()
        self._watchdog.join()
        self._connection.inlet.close_stream()

    def _is_silent(self) -> bool:
        return now() - self._last_arrival > _SEARCH_AFTER_SECONDS

    def _watch(self) -> None:
        while not self._closing.wait(0.25):
            if self._is_silent() and self._replacement is None:
                with suppress(InputError):
                    self._replacement = self._find_replacement()

    def _find_replacement(self) -> _Connection | None:
        def identity(stream: StreamInfo) -> tuple[str, int, float]:
            return stream.name(), stream.channel_count(), stream.nominal_srate()

        old = self._connection.stream
        candidates = [
            stream
            for stream in streams_in_reach()
            if identity(stream) == identity(old) and stream.uid() not in self._known_uids
        ]
        same_source = [stream for stream in candidates if stream.source_id() == old.source_id()]
        if len(candidates := same_source or candidates) != 1 or not self._is_silent():
            return None
        connection = _connect(candidates[0])
        self._known_uids.add(connection.stream.uid())
        return connection if connection.info == self.info else None
