"""Gives each tick the samples of the inputs beside the EEG, such as EMG.

The EEG is the clock. A stream of its own gives a tick what has arrived and is not later than the
tick. Whatever cannot be used becomes NaN here, so a signal needs no other rule.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.channels import channel_key
from rtbci.dsp.ring import Ring
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, Note, SampledInfo, StreamOffset, StreamSamples
from rtbci.protocol.load import Protocol
from rtbci.protocol.sampled import describe_input
from rtbci.signals.base import Block
from rtbci.signals.inputs import SampledInput
from rtbci.watch.sampled import FEWEST_SAMPLES, JUDGED_SECONDS, NO_NUMBER, faults_of

STALE_SECONDS = 0.25  # with a tick of up to 0.25 s, a device is then off within 0.5 s
BACK_AFTER_SECONDS = 1.0  # so that a loose lead is not announced at every tick
_ROUNDING_SECONDS = 1e-6
_WHOLE = -1  # in place of a column, for a fault of the stream itself


class _Input:
    """Scales and judges one input's samples, and remembers what the operator has been told."""

    def __init__(self, info: SampledInfo, settings: SampledInput, eeg: EegInfo) -> None:
        self.info, self._settings = info, settings
        self.described = described = describe_input(info, eeg)
        self.scales = np.array(described.scales)
        self._length = max(FEWEST_SAMPLES, round(JUDGED_SECONDS * described.rate))
        self._recent = Ring(self._length, len(info.channels))
        self._troubled: dict[int, float] = {}  # when each faulty column last was so
        self.news: list[tuple[str, bool]] = []  # each with whether it is a warning

    def judged(self, samples: Floats, time: float, is_explained: bool = False) -> Floats:
        """Put NaN where a channel is faulty. `is_explained` if the EEG's own trouble is told."""
        is_missing = ~(np.abs(samples) < LARGEST_SAMPLE)
        samples[is_missing] = np.nan
        if not len(samples):
            return samples
        self._recent.append(samples)
        recent = self._recent.between(max(0, self._recent.count - self._length), self._recent.count)
        assert recent is not None
        faults = {} if self._settings.may_be_flat else faults_of(recent, self._settings.is_voltage)
        samples[:, list(faults)] = np.nan
        faults |= dict.fromkeys(np.flatnonzero(is_missing.any(axis=0)).tolist(), NO_NUMBER)
        if is_explained:
            return samples
        if faults:
            found = listing(f"{cause} on {self.info.channels[c]}" for c, cause in faults.items())
            self.trouble(faults, f"has {found}", "Check the sensor and its lead", time)
        well = [c for c, last in self._troubled.items() if time - last >= BACK_AFTER_SECONDS]
        for column in well:
            del self._troubled[column]
        if well:
            still = listing(self.info.channels[c] for c in self._troubled if c != _WHOLE)
            except_for = f", except for {still}" if self._troubled.keys() - {_WHOLE} else ""
            self.news.append((f"Input '{self.info.name}' is back{except_for}.", False))
        return samples

    def trouble(self, columns: Collection[int], what: str, way_out: str, time: float) -> None:
        """Tell of a fault, unless all its columns are known to have one."""
        if not self._troubled.keys() >= set(columns):
            effect = "Signals that read it have no value, and outputs that need those stay off."
            self.news.append((f"Input '{self.info.name}' {what}. {effect} {way_out}.", True))
        self._troubled |= dict.fromkeys(columns, time)


class _Stream(_Input):
    """An input that is a stream of its own, with the samples that wait for their tick."""

    def __init__(self, info: SampledInfo, settings: SampledInput, eeg: EegInfo) -> None:
        super().__init__(info, settings, eeg)
        self.offset = 0.0
        self._hole = np.full((1, len(info.channels)), np.nan)
        self._times: list[Floats] = [np.empty(0)]
        self._data: list[Floats] = [self._hole[:0]]
        self._newest = self._first_tick = math.nan

    def receive(self, message: StreamSamples) -> None:
        self._times.append(message.stamps + self.offset)
        with np.errstate(over="ignore", invalid="ignore"):
            self._data.append(message.data.take(self.info.columns, axis=1) * self.scales)

    def until(self, time: float) -> Floats:
        times, data = np.concatenate(self._times), np.concatenate(self._data)
        is_due = times <= time + _ROUNDING_SECONDS
        self._times, self._data = [times[~is_due]], [data[~is_due]]
        times, samples = times[is_due], data[is_due]
        if math.isnan(self._first_tick):
            self._first_tick = time
        gaps = np.flatnonzero(np.diff(times, prepend=self._newest) > self.described.max_step)
        self._newest = float(times[-1]) if len(times) else self._newest
        if not time - self._newest <= STALE_SECONDS:
            if not math.isnan(self._newest) or time - self._first_tick > STALE_SECONDS:
                self.trouble(
                    [_WHOLE], "has stopped, or is late", f"Check {self.described.name}", time
                )
            return self._hole
        if len(gaps):
            self.trouble(
                [_WHOLE], "has lost samples", f"Check the link of {self.described.name}", time
            )
        samples = self.judged(samples, time)
        return np.insert(samples, gaps, np.nan, axis=0) if len(gaps) else samples


class SampledInputs:
    """All such inputs of one run. The engine hands it their messages, and each block."""

    def __init__(self, protocol: Protocol, eeg: EegInfo) -> None:
        self._eeg, declared = eeg, protocol.sampled_inputs
        self._streams = {
            each.name: _Stream(each, declared[each.name], eeg) for each in eeg.others if each.stream
        }
        self._columns = [
            _Input(each, declared[each.name], eeg) for each in eeg.others if not each.stream
        ]
        self._all = [*self._streams.values(), *self._columns]
        self._owners = {c: each.info.name for each in self._columns for c in each.info.columns}
        rest = [column for column in range(len(eeg.labels)) if column not in self._owners]
        self._eeg_columns = np.array(rest) if self._owners and rest else slice(None)

    def refuse_as_eeg(self, named: set[int], reference: Sequence[str]) -> None:
        """Raise if a signal, the reference or an artefact limit of the EEG names such a column."""
        keys = set(map(channel_key, reference))
        for column, name in self._owners.items():
            if column not in named and channel_key(self._eeg.labels[column]) not in keys:
                continue
            raise InputError(
                f"{self._eeg.name}: channel {self._eeg.labels[column]} belongs to input '{name}', "
                f"but the protocol also uses it as EEG. If a signal should read that input, give "
                f"it `input: {name}`. Otherwise take the channel out of the input, or out of the "
                "reference and `artefacts`."
            )

    def has_eeg(self, block: Block) -> bool:
        """Tell whether the block's newest sample has a number in any column of the EEG itself."""
        return self._eeg.is_clock or not np.isnan(block.eeg[-1:, self._eeg_columns]).all()

    def receive(self, message: StreamSamples | StreamOffset) -> None:
        if isinstance(message, StreamOffset):
            self._streams[message.input].offset = message.offset
        else:
            self._streams[message.input].receive(message)

    def add_to(self, block: Block, time: float) -> Block:
        """Return the block with every input's samples. `time` is that of its last sample."""
        if not self._all:
            return block
        sampled = {name: stream.until(time) for name, stream in self._streams.items()}
        for each in self._columns:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = block.eeg.take(each.info.columns, axis=1) * each.scales
            if block.is_spoilt:  # the scanner's artefacts are still in it
                samples[:] = np.nan
            is_gap = bool(np.isnan(block.eeg).all(axis=1).any())
            sampled[each.info.name] = each.judged(samples, time, block.is_spoilt or is_gap)
        return replace(block, sampled=sampled)

    def take_notes(self, time: float) -> list[Note]:
        notes = []
        for each in self._all:
            news, each.news = each.news, []
            about = (f"input {each.info.name}",)
            notes += [Note(time, t, "warning" if warns else "news", about) for t, warns in news]
        return notes
