"""A made-up run, for trying a signal out without a protocol, a file or an amplifier."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.messages import EegInfo, Phase, Volume
from rtbci.signals.base import Block, Context, PlacedVolume, Span
from rtbci.signals.inputs import RoiInput

RATE, UPDATE_RATE = 200, 8
PHASE_SECONDS = 2
_LABELS = ("C3", "C4")
_WEAKENED = {"right": "C3", "left": "C4"}  # imagery weakens the rhythm opposite the hand


def example_run(phases: Sequence[str] = ("rest", "left")) -> tuple[Context, Iterator[Block]]:
    """Return a context and the blocks of a made-up run, to try a signal out.

    C3 and C4 carry 10 Hz with an amplitude of 10 µV, at 200 samples and 8 ticks a second. It is
    halved on C4 in a phase `left`, and on C3 in a phase `right`. The ROI `m1` gets a volume
    each second: 1000 in `rest`, and 1010 otherwise.

    Parameters
    ----------
    phases : sequence of str
        Each lasts 2 s.

    Returns
    -------
    context : Context
    blocks : iterator of Block

    Examples
    --------
    >>> from rtbci.extend import example_run
    >>> context, blocks = example_run(["rest", "right", "rest"])
    >>> len(list(blocks)) / context.update_rate
    6.0
    """
    eeg = EegInfo("the example run", _LABELS, RATE, "float64", (1.0, 1.0), (True, True))
    roi = RoiInput.model_validate({"kind": "roi", "channels": "m1", "tr": "1 s"})
    return Context("example", eeg, UPDATE_RATE, input_name="bold", roi=roi), _blocks(phases)


def _blocks(phases: Sequence[str]) -> Iterator[Block]:
    step, length = RATE // UPDATE_RATE, PHASE_SECONDS * RATE
    for index, name in enumerate(phases):
        span = Span(Phase(name, index * PHASE_SECONDS, PHASE_SECONDS), index * length)
        amplitudes = [5.0 if label == _WEAKENED.get(name) else 10.0 for label in _LABELS]
        for start in range(span.start, span.start + length, step):
            stop, volumes = start + step, []
            if stop % RATE == 0:
                values = (1000.0 if name == "rest" else 1010.0,)
                volume = Volume(stop / RATE, "bold", stop // RATE - 1, values)
                volumes.append(PlacedVolume(volume, span, ends_span=stop % length == 0))
            eeg = np.outer(np.sin(2 * np.pi * 10 * np.arange(start, stop) / RATE), amplitudes)
            yield Block(start, eeg, [span] if start == span.start else [], span, volumes)
        span.stop = span.start + length
