"""EEG from an LSL stream, raw: no smoothing of timestamps, no conversion of numbers."""

import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import EegInfo, Note, Samples
from rtbci.sources.base import EegSource, EegSourceSettings, Pulled, SourceContext
from rtbci.sources.eeg.lsl.markers import LslMarkers
from rtbci.sources.eeg.lsl.streams import (
    CONNECT_SECONDS,
    StreamInfo,
    describe_stream,
    exact_offset,
    find_one,
    no_answer,
    streams_in_reach,
)
from rtbci.sources.eeg.threaded import other_layout
from rtbci.sources.eeg.trigger_columns import column_called, name_suffix
from rtbci.units import Duration

BUFFER_SECONDS = 120
_SEARCH_AFTER_SECONDS = 1.0


class LslSettings(EegSourceSettings):
    """An LSL stream, chosen by any of name, type and source_id. With none, by the input's kind."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    markers: str | tuple[str, ...] | None = None
    """The name of a marker stream or trigger column, or a list, to record with the EEG."""
    wait: Duration = 10.0
    """How long to look for it."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        wanted = self.model_dump(include={"name", "type", "source_id"}, exclude_none=True)
        wanted = wanted or {"type": context.kind.upper()}
        source = LslSource(*find_one(wanted, self.wait, context.where))
        context.cleanup.callback(source.close)
        origins = self.marker_origins()
        for name in origins:
            if column_called(name, self.labels or source.info.labels) is None:
                markers = LslMarkers(name, self.wait, context.where, name_suffix(name, origins))
                context.cleanup.callback(markers.close)
                source.markers.append(markers)
        return source

    def marker_origins(self) -> tuple[str, ...]:
        names = [self.markers] if isinstance(self.markers, str) else self.markers or ()
        return tuple(dict.fromkeys(names))

    def why_no_markers(self, input_name: str) -> str | None:
        if self.marker_origins():
            return None
        return (
            f"an LSL stream of EEG has no markers. Give input '{input_name}' the name of the "
            "marker stream, or of its trigger column, as `markers`."
        )


@dataclass
class _Connection:
    inlet: Any
    stream: StreamInfo
    info: EegInfo
    is_stale: bool = False  # liblsl has moved the inlet to a new sender, which is unchecked


def _connect(stream: StreamInfo) -> _Connection:
    inlet = pylsl.StreamInlet(stream, max_buflen=BUFFER_SECONDS, as_numpy=True)
    try:
        info = describe_stream(inlet.info(CONNECT_SECONDS))
        inlet.open_stream(CONNECT_SECONDS)
        inlet.time_correction(CONNECT_SECONDS)  # only the first call is slow
    except (LostError, LslTimeout) as error:
        raise no_answer(stream) from error
    return _Connection(inlet, stream, info)


class LslSource(EegSource):
    """An LSL inlet, which the processing thread reads directly.

    An inlet whose sender has died just goes quiet. So a second thread looks for the sender's
    return, and connects a new inlet for `pull` to take over.
    """

    def __init__(self, stream: StreamInfo, known_uids: set[str]) -> None:
        self._connection = _connect(stream)
        self.info = self._connection.info
        self._known_uids = known_uids  # streams that were there all along are other amplifiers
        self._replacement: _Connection | None = None
        self.markers: list[LslMarkers] = []
        self._notes: deque[Note] = deque()
        self._last_arrival = now()
        self._closing = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, name="lsl-watchdog", daemon=True)
        self._watchdog.start()

    def pull(self, wanted: int, timeout: float) -> list[Pulled]:
        pulled: list[Pulled] = [*self._pull_eeg(wanted, timeout)]
        while self._notes:
            pulled.append(self._notes.popleft())
        return pulled + [marker for stream in self.markers for marker in stream.poll()]

    def _pull_eeg(self, wanted: int, timeout: float) -> list[Samples | Note]:
        connection = self._connection
        most = wanted + round(self.info.rate / 4)
        # A stream without a source id cannot be recovered, and liblsl drops the half-filled chunk
        # of one that is lost. Take its samples one arrival at a time.
        least = wanted if connection.stream.source_id() else 1
        try:
            data, stamps = connection.inlet.pull_chunk(timeout, most, min_samples=least)
        except LostError:
            stamps = ()
            self._known_uids.discard(connection.stream.uid())  # the sender itself may live on
            time.sleep(timeout)
        # liblsl follows a source id to a new sender without reading its description, and this is
        # the only sign. Turning that off would lose what is still unread when a sender ends.
        connection.is_stale |= connection.inlet.was_clock_reset()
        replacement, self._replacement = self._replacement, None
        if len(stamps) and not connection.is_stale:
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
        return self._connection.is_stale or now() - self._last_arrival > _SEARCH_AFTER_SECONDS

    def _watch(self) -> None:
        while not self._closing.wait(0.25):
            if self._is_silent() and self._replacement is None:
                with suppress(InputError):
                    self._replacement = self._find_replacement()

    def _find_replacement(self) -> _Connection | None:
        def identity(stream: StreamInfo) -> tuple[str, int, float]:
            return stream.name(), stream.channel_count(), stream.nominal_srate()

        old = self._connection.stream
        returned = [
            stream
            for stream in streams_in_reach()
            if stream.name() == old.name() and stream.uid() not in self._known_uids
        ]
        candidates = [stream for stream in returned if identity(stream) == identity(old)]
        same_source = [stream for stream in returned if stream.source_id() == old.source_id()]
        # One of another shape is taken only to say why it will not do.
        candidates = [s for s in candidates if s in same_source] or candidates or returned
        if len(candidates) != 1 or not self._is_silent():
            return None
        connection = _connect(candidates[0])
        self._known_uids.add(connection.stream.uid())
        if connection.info == self.info:
            return connection
        why = other_layout(self.info, connection.info)
        self._notes.append(Note(now(), f"{self.info.name} {why}."))
        return None
