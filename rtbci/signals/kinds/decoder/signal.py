"""A decoder at work. It is causal: each trial is judged before its label is used."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module

import numpy as np

from rtbci.arrays import Floats
from rtbci.computation import Computation
from rtbci.decoding.classifier import Arrays, Labels, lean, probabilities, scores
from rtbci.decoding.mirror import Mirror, make_mirror
from rtbci.decoding.recentring import EVERY_SECONDS, Recentring
from rtbci.dsp.covariance import delay_embedded, shrunk_covariance
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Block, Context, Signal, Span
from rtbci.signals.channel_buffer import MOST_CHANNELS, ChannelBuffer
from rtbci.signals.epochs import EpochCutter
from rtbci.signals.kinds.decoder.outputs import output_values
from rtbci.signals.kinds.decoder.settings import DecoderSettings
from rtbci.signals.kinds.decoder.state import DecoderState, channels_for, pack, unpack
from rtbci.signals.kinds.decoder.trial_log import TrialLog

TRIALS_KEPT = 100  # of each class, for updates: the newest

Trial = tuple[Floats, int]  # covariances, and the class


class Decoder(Signal):
    def __init__(self, settings: DecoderSettings, context: Context) -> None:
        self._settings, self._trains = settings, context.trains
        self._computation = context.computation
        self._classes = names = settings.classes.phases
        channels = self._choose_channels(context)
        seconds = max(settings.classes.history, settings.window_length)
        self._buffers = [
            ChannelBuffer(context, channels, seconds, band=band) for band in settings.filter_bank
        ]
        if len(self._buffers) * (self._buffers[0].width * settings.copies) ** 2 > MOST_CHANNELS**2:
            raise InputError(
                f"signal '{context.name}': a trial's covariances would hold more than "
                f"{MOST_CHANNELS**2:,} numbers. Use fewer `channels`, `bands` or `order`."
            )
        self._cutters = [EpochCutter(settings.classes, buffer) for buffer in self._buffers]
        buffer = self._buffer = self._buffers[0]
        self._lag = max(1, buffer.count_in(settings.lag))
        self._mirror = (
            make_mirror(buffer.labels, names, settings.copies) if settings.mirror else None
        )

        state = self._restore(context) if context.model else DecoderState({}, None, [])
        self._classifier, self._learnt = state.classifier, state.trials
        self._recentring = Recentring(state.centre) if settings.recentre else None
        self._seconds_followed = 0
        self._span: Span | None = None
        self._trials: list[Trial] = []
        self._log = TrialLog(names)
        self._unlearnt: list[tuple[Span, Trial]] = []
        self._is_updating = False

    def _choose_channels(self, context: Context) -> tuple[str, ...] | None:
        return channels_for(self._settings, context)

    def _restore(self, context: Context) -> DecoderState:
        if self._settings.update:
            import_module("rtbci.decoding.training")  # now, and not between two ticks
        return unpack(context, self._settings, self._buffer)

    def advance(self, block: Block) -> None:
        self._span = block.span
        for buffer in self._buffers:
            buffer.advance(block)
        seconds = int(self._buffer.count / self._buffer.rate / EVERY_SECONDS)
        if self._recentring and seconds > self._seconds_followed:
            self._seconds_followed = seconds
            if (window := self._latest(self._settings.classes.length)) is not None:
                self._recentring.follow(window)
        for epochs in zip(*(cutter.cut(block) for cutter in self._cutters), strict=True):
            self._judge(epochs[0].span, self._covariances([epoch.samples for epoch in epochs]))

    def _covariances(self, bands: list[Floats | None]) -> Floats | None:
        matrices = [
            shrunk_covariance(delay_embedded(samples, self._settings.copies, self._lag))
            for samples in bands
            if samples is not None
        ]
        is_whole = len(matrices) == len(bands) and all(each is not None for each in matrices)
        return np.array(matrices) if is_whole else None

    def _latest(self, seconds: float) -> Floats | None:
        return self._covariances(
            [buffer.latest(buffer.count_in(seconds)) for buffer in self._buffers]
        )

    def _recentred(self, covariances: Floats) -> Floats:
        return self._recentring(covariances) if self._recentring else covariances

    def _judge(self, span: Span, covariances: Floats | None) -> None:
        if covariances is None:
            self._log.leave_out(span)
            return
        trial = self._recentred(covariances), self._classes.index(span.phase.name)
        self._trials.append(trial)
        index = self._log.add(span)
        if self._classifier:
            self._log.judge(index, int(scores(self._classifier, trial[0]).argmax()))
            if self._settings.update:
                self._unlearnt.append((span, trial))

    def read(self, others: Mapping[str, float]) -> list[float]:
        window = self._latest(self._settings.window_length) if self._classifier else None
        if window is None:
            return [math.nan] * len(self._settings.parts())
        class_scores = scores(self._classifier, self._recentred(window))
        shares = probabilities(class_scores).tolist()
        cue = self._span.phase.name if self._span else ""
        return output_values(self._classes, shares, lean(self._classifier, class_scores), cue)

    def take_work(self) -> Callable[[], Json] | None:
        # Not before the trial's phase is over, or its own label would push the bar.
        due = [trial for span, trial in self._unlearnt if span.stop is not None]
        if self._is_updating or not due:
            return None
        del self._unlearnt[: len(due)]
        self._learnt, self._is_updating = newest(self._learnt + due), True
        return partial(_update, self._settings.method, self._learnt, self._mirror)

    def accept(self, result: Json) -> None:
        self._classifier = {name: np.array(values) for name, values in result.items()}
        self._is_updating = False

    @cached_property
    def _shortage(self) -> str:
        return self._settings.training.shortage(self._log.counts())

    def model(self) -> Model | None:
        method, classifier, trials = self._settings.method, self._classifier, self._learnt
        if self._trains:
            trials = self._trials
            classifier = {} if self._shortage else _fit(method, trials, self._mirror)
        elif classifier and self._settings.update:
            trials = newest(trials + [trial for _, trial in self._unlearnt])
            classifier = _fit(method, trials, self._mirror)
        if not classifier:
            return None
        centre = self._recentring.centre if self._recentring else None
        kept = newest(trials) if self._settings.update else []
        return pack(DecoderState(classifier, centre, kept), self._settings, self._buffer)

    def summary(self) -> Json:
        accuracy, by_class = math.nan, dict.fromkeys(self._classes, math.nan)
        if not self._settings.training.shortage(self._log.phase_counts()):
            from rtbci.decoding.training import held_out_hits

            method, blocks = self._settings.method, np.array(self._log.blocks)
            trials, labels = stack(self._trials)
            hits = held_out_hits(method, trials, labels, blocks, self._mirror)
            accuracy = float(hits.mean())
            by_class = {name: float(hits[labels == i].mean()) for i, name in enumerate(by_class)}
        later = {"class_cv_accuracy": by_class} if self._computation >= Computation.SECOND else {}
        return self._log.summary(accuracy) | later


def newest(trials: list[Trial]) -> list[Trial]:
    later: Counter[int] = Counter()
    kept = []
    for trial in reversed(trials):
        later[trial[1]] += 1
        if later[trial[1]] <= TRIALS_KEPT:
            kept.append(trial)
    return kept[::-1]


def stack(trials: list[Trial]) -> tuple[Floats, Labels]:
    return np.array([matrices for matrices, _ in trials]), np.array([label for _, label in trials])


def _fit(method: str, trials: list[Trial], mirror: Mirror | None) -> Arrays:
    from rtbci.decoding.training import fit

    return fit(method, *stack(trials), mirror)


def _update(method: str, trials: list[Trial], mirror: Mirror | None) -> Json:
    return {name: array.tolist() for name, array in _fit(method, trials, mirror).items()}
