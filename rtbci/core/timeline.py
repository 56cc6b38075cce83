"""Places phases on samples, and volumes in phases."""

from bisect import bisect_right
from collections import deque
from collections.abc import Mapping

from rtbci.messages import Floats, Phase, Volume
from rtbci.signals.base import PlacedVolume, Span
from rtbci.signals.inputs import RoiInput

_ROUNDING_SECONDS = 1e-6


class Timeline:
    def __init__(self, rate: float, rois: Mapping[str, RoiInput]) -> None:
        self._half_sample = 0.5 / rate
        self._rois = rois
        self._announced: deque[Phase] = deque()
        self._volumes: list[Volume] = []
        self._seen: set[tuple[str, int]] = set()
        self.spans: list[Span] = []

    def announce(self, phase: Phase) -> None:
        self._announced.append(phase)

    def receive(self, volume: Volume) -> None:
        """Keep a volume for `take_volumes`. Of two with one number, the first counts."""
        if (volume.input, volume.number) not in self._seen:
            self._seen.add((volume.input, volume.number))
            self._volumes.append(volume)

    def place(self, times: Floats, first: int) -> list[Span]:
        """Start each due phase at the sample nearest its onset. `first` numbers times[0]."""
        started = []
        while self._announced:
            reached = (times >= self._announced[0].onset - self._half_sample).nonzero()[0]
            if not len(reached):
                break
            span = Span(self._announced.popleft(), first + int(reached[0]))
            if self.spans:
                self.spans[-1].stop = span.start
            self.spans.append(span)
            started.append(span)
        return started

    def take_volumes(self, origin: float, now: float) -> list[PlacedVolume]:
        """Return the volumes whose phase is known by now. Volume 0 begins at `origin`."""
        placed, early = [], []
        for volume in self._volumes:
            tr = self._rois[volume.input].tr
            midpoint = origin + (volume.number + 0.5) * tr + _ROUNDING_SECONDS
            if midpoint > now:
                early.append(volume)
                continue
            after = bisect_right(self.spans, midpoint, key=lambda span: span.phase.onset)
            span = self.spans[after - 1] if after else None
            ends_span = span is not None and midpoint + tr >= span.phase.onset + span.phase.duration
            placed.append(PlacedVolume(volume, span, ends_span))
        self._volumes = early
        return placed
