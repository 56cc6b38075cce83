"""The usual ways for a signal to read its input: the latest EEG, epochs of it, or an ROI."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rtbci.errors import InputError, suggest
from rtbci.signals.base import Block, Context
from rtbci.signals.channel_buffer import ChannelBuffer, buffer_derivation
from rtbci.signals.derivation import AnyDerivation
from rtbci.signals.epochs import Epoch, EpochCutter, Epochs
from rtbci.signals.sampled_buffer import SampledBuffer
from rtbci.units import Band

STALE_AFTER_VOLUMES = 2.5

Channels = Sequence[str] | AnyDerivation | None


def _buffer(
    context: Context, channels: Channels, seconds: float, band: Band | None
) -> ChannelBuffer:
    if isinstance(channels, AnyDerivation):
        return buffer_derivation(context, channels, seconds, band)
    return ChannelBuffer(context, channels, seconds, band=band)


class RecentEeg:
    """The last `seconds` of some channels, referenced, decimated and filtered as for any signal.

    Parameters
    ----------
    context : Context
    channels : sequence of str, Derivation or None
        None is every EEG channel. A derivation gives one column, and a region its components.
    seconds : float
    band : Band or None
        Of a causal band-pass.

    Attributes
    ----------
    rate : float
        In Hz, after decimation.

    Examples
    --------
    >>> from rtbci.extend import RecentEeg, example_run
    >>> context, blocks = example_run()
    >>> eeg = RecentEeg(context, ["C3", "C4"], seconds=1.0)
    >>> for block in blocks:
    ...     eeg.advance(block)
    >>> eeg.latest().shape
    (200, 2)
    """

    def __init__(
        self, context: Context, channels: Channels, seconds: float, band: Band | None = None
    ) -> None:
        self._buffer = _buffer(context, channels, seconds, band)
        self._length = max(1, self._buffer.count_in(seconds))
        self.rate = self._buffer.rate

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        self._buffer.advance(block)

    def latest(self) -> NDArray[np.floating] | None:
        """Return (samples, channels) in µV, or None if any of it is missing or has an artefact."""
        window = self._buffer.latest(self._length)
        return None if window is None else window.copy()


class RecentSamples:
    """The last `seconds` of whichever input the signal reads: EMG, EOG, `misc` or the EEG.

    It is for a kind whose `input_kind` is ``"emg"``, ``"eog"``, ``"misc"``, or ``"sampled"`` for
    any of these and the EEG. On the EEG it does what `RecentEeg` does. Other inputs keep their
    rate and their reference, and a band is cut at half that rate.

    Parameters
    ----------
    context : Context
    channels : sequence of str, Derivation or None
        None is every channel that the protocol gives the input. A derivation gives one column.
    seconds : float
    band : Band or None
        Of a causal band-pass.

    Attributes
    ----------
    rate : float
        In Hz.

    Examples
    --------
    >>> from rtbci.extend import RecentSamples, example_run
    >>> context, blocks = example_run()
    >>> recent = RecentSamples(context, ["C3"], seconds=0.25)
    >>> for block in blocks:
    ...     recent.advance(block)
    >>> recent.latest().shape
    (50, 1)
    """

    def __init__(
        self, context: Context, channels: Channels, seconds: float, band: Band | None = None
    ) -> None:
        make = SampledBuffer if context.sampled else _buffer
        self._buffer: SampledBuffer | ChannelBuffer = make(context, channels, seconds, band)
        self._length = max(1, self._buffer.count_in(seconds))
        self.rate = self._buffer.rate

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        self._buffer.advance(block)

    def latest(self) -> NDArray[np.floating] | None:
        """Return (samples, channels) in µV, or None if any of it is missing, stale or faulty."""
        window = self._buffer.latest(self._length)
        return None if window is None else window.copy()


class EegEpochs:
    """Cuts epochs from some channels, referenced, decimated and filtered as for any signal.

    Parameters
    ----------
    context, channels, band
        As for `RecentEeg`.
    epochs : Epochs

    Attributes
    ----------
    rate : float
        In Hz, after decimation.

    Examples
    --------
    >>> from rtbci.extend import EegEpochs, Epochs, example_run
    >>> context, blocks = example_run()
    >>> epochs = Epochs.model_validate({"phases": "left", "from": "0.5 s", "to": "1.5 s"})
    >>> cutter = EegEpochs(context, ["C4"], epochs)
    >>> [(epoch.phase, epoch.samples.shape) for block in blocks for epoch in cutter.cut(block)]
    [('left', (200, 1))]
    """

    def __init__(
        self, context: Context, channels: Channels, epochs: Epochs, band: Band | None = None
    ) -> None:
        self._buffer = _buffer(context, channels, epochs.history, band)
        self._cutter = EpochCutter(epochs, self._buffer)
        self.rate = self._buffer.rate

    def cut(self, block: Block) -> list[Epoch]:
        """Take in the next block, and return the epochs that it completes. It needs every block."""
        self._buffer.advance(block)
        # The cutter's samples are views of a buffer that later blocks overwrite.
        return [
            epoch if epoch.samples is None else replace(epoch, samples=epoch.samples.copy())
            for epoch in self._cutter.cut(block)
        ]


class RecentRoi:
    """The newest value of one fMRI region, for a kind whose `input_kind` is ``"roi"``.

    Parameters
    ----------
    context : Context
    roi : str
        One of the input's `channels`.

    Examples
    --------
    >>> from rtbci.extend import RecentRoi, example_run
    >>> context, blocks = example_run()
    >>> roi = RecentRoi(context, "m1")
    >>> for block in blocks:
    ...     roi.advance(block)
    >>> roi.latest()
    1010.0
    """

    def __init__(self, context: Context, roi: str) -> None:
        if context.roi is None:
            raise InputError(
                f"signal '{context.name}' reads the ROI '{roi}', but its kind takes no ROI input. "
                "Give the kind's settings `input_kind = 'roi'`."
            )
        if roi not in context.roi.channels:
            hint = suggest(roi, context.roi.channels)
            raise InputError(f"signal '{context.name}': there is no ROI '{roi[:80]}'. {hint}")
        self._input = context.input_name
        self._column = context.roi.channels.index(roi)
        self._patience = STALE_AFTER_VOLUMES * context.roi.tr * context.eeg.rate
        self._number, self._value = -1, math.nan
        self._samples_waited = 0

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        self._samples_waited += len(block.eeg)
        for volume in (placed.volume for placed in block.volumes):
            if volume.input == self._input and volume.number > self._number:
                self._number = volume.number
                self._value = math.nan if volume.has_moved else volume.values[self._column]
                self._samples_waited = 0

    def latest(self) -> float:
        """Return the value, or NaN if the head moved or no volume has come for 2.5 TR."""
        is_usable = self._samples_waited <= self._patience and math.isfinite(self._value)
        return self._value if is_usable else math.nan
