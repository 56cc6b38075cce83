"""Sham feedback: other values for the columns that drive it. The signals themselves stay real."""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
from msgspec import Struct

from rtbci.core.own_past import OwnPast
from rtbci.feedback.axis import value_at
from rtbci.feedback.base import FeedbackSettings, regulated_columns
from rtbci.feedback.targets import CuedFeedback
from rtbci.messages import Json
from rtbci.signals.base import Block


class ShamMode(IntEnum):
    """What the feedback follows. One digit, so that a journal's size does not tell which."""

    OWN = 0
    YOKED = 1
    CONTROL = 2


class Sham(Struct, frozen=True, kw_only=True):
    """All that any arm would need for one run. Arms differ in `source` alone."""

    source: ShamMode
    control: dict[str, str] = {}  # the column that takes each driver's place
    columns: tuple[str, ...] = ()  # of the tracks
    # For each phase of the plan: (ticks, columns) of little-endian float64, which have one size
    # whatever their values. NaN leaves a column as it is: a stand-in has no chance level, say.
    tracks: tuple[bytes, ...] = ()
    # A byte for each phase of the plan. With 0 its track plays. Any other is a draw for `OwnPast`,
    # and the track only opens the run. Release 0.1 has no bytes here.
    own_past: bytes = b""
    # With parameters: the feedback whose targets the tracks are measured against. If a target
    # moves, as on a staircase, its track is stretched, so that the picture stays the donor's.
    scaled_for: Json | None = None


class Substitute:
    """Works out every arm's values on every tick, so that the time taken tells nothing."""

    def __init__(self, sham: Sham, feedback: FeedbackSettings, update_rate: float) -> None:
        self._sham = sham
        self.cued = CuedFeedback(feedback)  # is replaced when a parameter changes it
        scaled_for = sham.scaled_for and type(feedback).model_validate(sham.scaled_for)
        self._scaled_for = CuedFeedback(scaled_for) if scaled_for else None
        self._drivers = list(dict.fromkeys(feedback.drivers().values()))
        self._tracks = [
            np.frombuffer(track, "<f8").reshape(-1, len(sham.columns)) for track in sham.tracks
        ]
        self._ticks_in_phase = 0
        regulated = regulated_columns(feedback) if sham.own_past else set()
        self._pasts = {column: OwnPast(update_rate) for column in regulated}

    def values(self, own: Mapping[str, float], block: Block, phase: int | None) -> dict[str, float]:
        """Return the drivers for one tick. `phase` indexes the plan, and is None in a pause."""
        self._ticks_in_phase = 0 if block.started else self._ticks_in_phase + 1
        real = {column: own[column] for column in self._drivers}
        control = {column: own[self._sham.control.get(column, column)] for column in real}
        yoked = real | self._stretched(self._yoked(phase), block.phase)
        yoked |= self._own_past(real, yoked, block, phase)
        candidates = (real, yoked, control)
        chosen = dict(candidates[self._sham.source])
        axes = self.cued.during(block.phase).settings.axes().values()
        # Neutral for one arm is neutral for all, or a blink would give the arm away.
        for candidate in candidates:
            chosen |= {column: value for column, value in candidate.items() if math.isnan(value)}
            chosen |= {a.signal: math.nan for a in axes if math.isnan(a.level(candidate))}
        return chosen

    def _stretched(self, track: dict[str, float], phase: str) -> dict[str, float]:
        if self._scaled_for is None:
            return track
        stretched, axes = dict(track), self.cued.during(phase).settings.axes()
        for name, then in self._scaled_for.during(phase).settings.axes().items():
            if axes[name] != then and track.keys() >= set(then.columns().values()):
                stretched[then.signal] = value_at(axes[name], then.level(track), track)
        return stretched

    def _own_past(
        self, real: dict[str, float], track: dict[str, float], block: Block, phase: int | None
    ) -> dict[str, float]:
        # It runs with a donor too, or the time taken would tell that an earlier arm was real.
        if phase is None or not self._pasts:
            return {}
        draw = self._sham.own_past[phase]
        for past in self._pasts.values() if block.started else ():
            past.begin_phase(block.phase, draw)
        played = {c: past.exchange(real[c], track[c]) for c, past in self._pasts.items()}
        return played if draw else {}

    def _yoked(self, phase: int | None) -> dict[str, float]:
        if phase is None or phase >= len(self._tracks):
            return dict.fromkeys(self._sham.columns, math.nan)
        track = self._tracks[phase]
        row = track[min(self._ticks_in_phase, len(track) - 1)].tolist()
        return {c: v for c, v in zip(self._sham.columns, row, strict=True) if not math.isnan(v)}
