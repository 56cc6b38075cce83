"""Epochs: stretches of EEG cut around, or through, named phases."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from rtbci.arrays import Floats
from rtbci.config.settings import Names, SettingError, Settings
from rtbci.config.yaml_tree import Place
from rtbci.signals.base import Block, Needs, Span
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.units import Offset, Seconds, Window

SHORTEST_SECONDS, FARTHEST_SECONDS = 0.05, 60.0
_END_SLACK_SECONDS = 0.025  # timestamp jitter can leave a run a few samples short of its last epoch


class Epochs(Settings):
    """Either `from` and `to` around the start of each phase, or `every` so long through it."""

    phases: Names
    start: Offset | None = Field(default=None, alias="from")
    stop: Offset | None = Field(default=None, alias="to")
    every: Window | None = None
    trim: Seconds = 0.0
    """With `every`: left out at both ends of the phase."""

    @model_validator(mode="after")
    def _is_one_way_or_the_other(self) -> Self:
        if self.every is not None and self.start is None and self.stop is None:
            return self
        if self.every is not None or self.start is None or self.stop is None:
            raise ValueError("epochs need either `from` and `to`, or `every`. Give one of the two.")
        if self.trim:
            raise SettingError(("trim",), "this goes with `every`. Move `from` and `to` instead.")
        if self.stop - self.start < SHORTEST_SECONDS:
            raise SettingError(
                ("to",), "the epoch is too short. End it 50 ms or more after `from`."
            )
        if max(-self.start, self.stop - self.start) > FARTHEST_SECONDS:
            raise ValueError(f"an epoch reaches back {FARTHEST_SECONDS:g} s at most. Shorten it.")
        return self

    @property
    def length(self) -> float:
        return self.every or (self.stop or 0.0) - (self.start or 0.0)

    @property
    def history(self) -> float:
        """The seconds of EEG that must be kept to cut one."""
        return max(self.length, -(self.start or 0.0)) + _END_SLACK_SECONDS

    def onsets(self, duration: float) -> Iterator[float]:
        """Yield where the epochs of a phase begin, in seconds from its start."""
        if self.every is None:
            yield self.start or 0.0
        else:
            count = math.floor((duration - 2 * self.trim) / self.every + 1e-6)
            yield from (self.trim + index * self.every for index in range(count))


def needs_of_epochs(**by_key: Epochs | None) -> Needs:
    """Return the phases that a signal's epochs are cut from, and how long each must last."""
    phases: dict[Place, str] = {}
    seconds: dict[Place, float] = {}
    for key, epochs in by_key.items():
        for index, name in enumerate(epochs.phases if epochs else ()):
            phases[key, "phases", index] = name
            if epochs and epochs.every:
                seconds[key, "phases", index] = epochs.every + 2 * epochs.trim
    reach: dict[Place, float] = {(key, "to"): e.stop for key, e in by_key.items() if e and e.stop}
    return Needs(phases=phases, seconds=seconds, reach=reach)


@dataclass(frozen=True)
class Epoch:
    span: Span
    samples: Floats | None  # None if it touches a gap, or lies partly outside the run


@dataclass
class _Waiting:
    span: Span
    onsets: Iterator[float]
    onset: float | None


class EpochCutter:
    """Hands over each epoch in the block that completes it."""

    def __init__(self, epochs: Epochs, buffer: ChannelBuffer) -> None:
        self._epochs = epochs
        self._buffer = buffer
        self.length = max(2, buffer.count_in(epochs.length))
        self._waiting: list[_Waiting] = []

    def cut(self, block: Block) -> list[Epoch]:
        """Call this after the tap has taken the block."""
        for span in block.started:
            if span.phase.name in self._epochs.phases:
                onsets = self._epochs.onsets(span.phase.duration)
                self._waiting.append(_Waiting(span, onsets, next(onsets, None)))
        epochs = [epoch for waiting in self._waiting for epoch in self._due(waiting, block.is_last)]
        self._waiting = [waiting for waiting in self._waiting if waiting.onset is not None]
        return epochs

    def _due(self, waiting: _Waiting, run_is_over: bool) -> Iterator[Epoch]:
        buffer, span = self._buffer, waiting.span
        slack = buffer.count_in(_END_SLACK_SECONDS)
        while waiting.onset is not None:
            stop = buffer.position(span.start) + buffer.count_in(waiting.onset) + self.length
            is_cut_short = span.stop is not None and stop > buffer.position(span.stop) + slack
            if self._epochs.every and is_cut_short:
                waiting.onset = None
                return
            if stop > buffer.count and not run_is_over:
                return
            if 0 < stop - buffer.count <= slack:
                stop = buffer.count
            yield Epoch(span, buffer.between(stop - self.length, stop))
            waiting.onset = next(waiting.onsets, None)
