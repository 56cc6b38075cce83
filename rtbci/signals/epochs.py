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
from rtbci.watch.finder import LONGEST_LAG_SECONDS
from rtbci.wording import joined, plain_number

SHORTEST_SECONDS, FARTHEST_SECONDS = 0.05, 60.0
_END_SLACK_SECONDS = 0.025  # timestamp jitter can leave a run a few samples short of its last epoch


class Epochs(Settings):
    """Either `from` and `to` around the start of each phase, or `every` so long through it.

    Examples
    --------
    >>> from rtbci.extend import Epochs
    >>> epochs = Epochs.model_validate({"phases": ["left", "right"], "from": "1 s", "to": "3 s"})
    >>> epochs.length, epochs.text
    (2.0, 'epochs from 1 s to 3 s of left and right')
    """

    phases: Names
    """The phases to cut epochs from."""
    start: Offset | None = Field(default=None, alias="from")
    """Where an epoch begins, counted from the start of its phase."""
    stop: Offset | None = Field(default=None, alias="to")
    """Where it ends, counted likewise."""
    every: Window | None = None
    """In place of `from` and `to`: the length of epochs that follow one another."""
    trim: Seconds = 0.0
    """With `every`: left out at both ends of the phase."""

    @model_validator(mode="after")
    def _is_one_way_or_the_other(self) -> Self:
        if self.every is not None and self.start is None and self.stop is None:
            return self
        if self.every is not None or self.start is None or self.stop is None:
            raise ValueError("epochs need either `from` and `to`, or `every`. Give one of the two.")
        if self.trim:
            message = "this works only with `every`. To shorten the epoch, change `from` and `to`."
            raise SettingError(("trim",), message)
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

    @property
    def text(self) -> str:
        """Them in words, for a kind's methods."""
        if self.every:
            return f"consecutive {self.every:g} s epochs of {joined(self.phases)}"
        start, stop = plain_number(self.start or 0.0), plain_number(self.stop or 0.0)
        return f"epochs from {start} s to {stop} s of {joined(self.phases)}"

    def needs(self, key: str) -> Needs:
        """Return what the protocol must have, where these settings stand under `key`."""
        phases: dict[Place, str] = {(key, "phases", i): name for i, name in enumerate(self.phases)}
        return Needs(
            phases=phases,
            seconds=dict.fromkeys(phases, self.every + 2 * self.trim) if self.every else {},
            reach={(key, "to"): self.stop} if self.stop else {},
        )


@dataclass(frozen=True)
class Epoch:
    """One stretch of EEG, as `EegEpochs.cut` returns it.

    Attributes
    ----------
    span : Span
        The phase that it was cut from.
    phase : str
        That phase's name.
    samples : ndarray of shape (samples, channels), or None
        In µV. None if it touches a gap or an artefact, or lies partly outside the run.

    Examples
    --------
    >>> from rtbci.extend import EegEpochs, Epochs, example_run
    >>> context, blocks = example_run()
    >>> before = Epochs.model_validate({"phases": ["rest", "left"], "from": "-1 s", "to": "0 s"})
    >>> cutter = EegEpochs(context, ["C3"], before)
    >>> [(epoch.phase, epoch.samples is None) for block in blocks for epoch in cutter.cut(block)]
    [('rest', True), ('left', False)]
    """

    span: Span
    samples: Floats | None

    @property
    def phase(self) -> str:
        return self.span.phase.name


@dataclass
class _Waiting:
    span: Span
    onsets: Iterator[float]
    onset: float | None


class EpochCutter:
    """Hands over each epoch in the block that completes it, or later if an input is in doubt."""

    def __init__(self, epochs: Epochs, buffer: ChannelBuffer) -> None:
        self._epochs = epochs
        self._buffer = buffer
        self.length = max(2, buffer.count_in(epochs.length))
        self._waiting: list[_Waiting] = []

    def cut(self, block: Block) -> list[Epoch]:
        """Call this after the buffer has taken the block."""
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
            samples = buffer.between(stop - self.length, stop)
            is_recent = buffer.count - stop < buffer.count_in(LONGEST_LAG_SECONDS)
            if samples is not None and is_recent and buffer.is_in_doubt():
                if not run_is_over:
                    return
                samples = None
            yield Epoch(span, samples)
            waiting.onset = next(waiting.onsets, None)
