"""A spatial filter at work: it gathers epochs in a run that trains it, and gives its band power."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import scipy

from rtbci.channels import channel_key
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Block, Context, Signal, Span
from rtbci.signals.channel_buffer import ChannelBuffer, check_band, highest_frequency
from rtbci.signals.epochs import EpochCutter
from rtbci.signals.kinds.band_power import BandPower, BandPowerSettings
from rtbci.signals.kinds.spatial_filter.learning import (
    MUSCLE_BAND,
    Learnt,
    Spectra,
    learn_csp,
    learn_ssd,
)
from rtbci.signals.kinds.spatial_filter.settings import (
    FLANK_HZ,
    MOST_CHANNELS,
    SpatialFilterSettings,
)
from rtbci.signals.learnt_filter import LearntFilter, learnt_weights
from rtbci.units import Range

MOST_SECONDS = 600.0  # of each phase to learn from: the first


class SpatialFilter(Signal):
    def __init__(self, settings: SpatialFilterSettings, context: Context) -> None:
        self._settings, self._given = settings, context.model
        self._about = {
            "method": settings.method,
            "phases": list(settings.learns_from.phases),
            "component": settings.component,
            "band": list(settings.band),
            "reference": list(context.reference),
        }
        if context.model and not context.trains:
            self._check(context.model, context.name)
        own = LearntFilter(spatial_filter=context.name)
        power = BandPowerSettings.model_construct(
            kind=settings.kind, derivation=own, band=settings.band, window=settings.window
        )
        self._power = BandPower(power, context)
        # Also in a run that does not train, so that a wrong channel is refused before the first.
        is_to_learn = context.trains or not context.model
        gathering = _Gathering(settings, context) if is_to_learn else None
        self._gathering = gathering if context.trains else None

    def _check(self, model: Model, name: str) -> None:
        channels, _ = learnt_weights(model, name)
        changed = [key for key, value in self._about.items() if model.about.get(key) != value]
        if {*map(channel_key, self._settings.channels or channels)} != {
            *map(channel_key, channels)
        }:
            changed.append("channels")
        if changed:
            raise InputError(
                f"{model.origin or 'the last run'}: '{name}' was learnt with another setting of "
                f"`{changed[0]}`. Change that back, or record a run that trains it."
            )

    def advance(self, block: Block) -> None:
        self._power.advance(block)
        if self._gathering:
            self._gathering.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        return self._power.read(others)

    def model(self) -> Model | None:
        if not self._gathering:
            return self._given
        if not (learnt := self._gathering.learnt):
            return None
        arrays = {"filter": learnt.weights, "pattern": learnt.pattern}
        return Model.of(self._about | {"channels": self._gathering.labels}, arrays)

    def summary(self) -> Json | None:
        if not (gathering := self._gathering):
            return None
        entry: Json = {"epochs": gathering.counts, "left_out": gathering.left_out}
        if learnt := gathering.learnt:
            entry["learnt"] = {
                "pattern": dict(zip(gathering.labels, learnt.pattern.tolist(), strict=True)),
                "ratio": learnt.ratio,
                "p_value": learnt.p_value,
                "muscle_share": learnt.muscle_share,
            }
        return entry


class _Gathering:
    """Keeps the spectrum of each usable epoch, under a Hann taper."""

    def __init__(self, settings: SpatialFilterSettings, context: Context) -> None:
        self._settings, epochs = settings, settings.learns_from
        top = settings.band.high + (FLANK_HZ[1] if settings.method == "ssd" else 0.0)
        check_band(Range(settings.band.low, top), context)
        self._buffer = ChannelBuffer(context, settings.channels, epochs.history)
        self.labels = list(self._buffer.labels)
        if not settings.component < len(self.labels) <= MOST_CHANNELS:
            raise InputError(
                f"signal '{context.name}' would read {len(self.labels)} EEG channels. Name "
                f"{settings.component + 1} to {MOST_CHANNELS} under `channels`."
            )
        self._cutter = EpochCutter(epochs, self._buffer)
        self._taper = scipy.signal.get_window("hann", self._cutter.length)[:, None]
        frequencies = np.fft.rfftfreq(self._cutter.length, 1 / self._buffer.rate)
        top = min(max(top, MUSCLE_BAND.high), highest_frequency(context))
        self._frequencies = frequencies[frequencies <= top + 1e-9]
        self._blocks: dict[Span, list[Spectra]] = defaultdict(list)
        self._counts: Counter[str] = Counter()
        self.left_out = 0

    @property
    def counts(self) -> dict[str, int]:
        return {name: self._counts[name] for name in self._settings.learns_from.phases}

    def advance(self, block: Block) -> None:
        self._buffer.advance(block)
        for epoch in self._cutter.cut(block):
            if epoch.samples is None or not epoch.samples.var(axis=0).max() > FLAT_VARIANCE:
                self.left_out += 1
            elif self._counts[epoch.phase] * self._settings.learns_from.length < MOST_SECONDS:
                tapered = (epoch.samples - epoch.samples.mean(axis=0)) * self._taper
                spectrum = np.fft.rfft(tapered, axis=0)[: len(self._frequencies)].copy()
                self._blocks[epoch.span].append(spectrum)
                self._counts[epoch.phase] += 1

    @cached_property
    def learnt(self) -> Learnt | None:
        """Ask for this once the run is over."""
        settings = self._settings
        if settings.training.shortage(self.counts):
            return None
        blocks = {span: np.array(each) for span, each in self._blocks.items()}
        rest = self._frequencies, settings.band, settings.component - 1
        if settings.method == "ssd":
            return learn_ssd(np.concatenate(list(blocks.values())), *rest)
        classes = [[b for span, b in blocks.items() if span.phase.name == n] for n in self.counts]
        return learn_csp(classes, *rest)
