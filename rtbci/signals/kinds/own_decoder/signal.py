"""A lab's own decoder at work. It cuts the EEG and asks, and the answers come in as inputs."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.decoding.own import ClassifierSetup, LabelledEpoch, classifier_key
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.errors import InputError
from rtbci.messages import Classified, Json, Note, Query
from rtbci.models import Model
from rtbci.signals.asking import AskingSignal
from rtbci.signals.base import Block, Context
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.signals.epochs import Epoch, EpochCutter
from rtbci.signals.kinds.decoder.outputs import output_values
from rtbci.signals.kinds.decoder.state import WAY_OUT, check_recipe, damaged, model_name
from rtbci.signals.kinds.decoder.trial_log import TrialLog
from rtbci.signals.kinds.own_decoder.answers import AnswerWatch
from rtbci.signals.kinds.own_decoder.settings import OwnDecoderSettings

MOST_NUMBERS_KEPT = 8_000_000  # of the newest trials, to learn from: 64 MB


class OwnDecoder(AskingSignal):
    def __init__(self, settings: OwnDecoderSettings, context: Context) -> None:
        self._settings, self._name, self._trains = settings, context.name, context.trains
        self._classes = settings.classes.phases
        seconds = max(settings.classes.history, settings.window_length)
        self._buffer = ChannelBuffer(context, settings.channels, seconds, band=settings.band)
        self._cutter = EpochCutter(settings.classes, self._buffer)
        self._most_age = math.floor(settings.max_delay * context.update_rate + 1e-9)  # in ticks
        self._check_rates(context)
        self._stored = context.models.get(classifier_key(context.name))
        self._training = self._checked(context.model, context) if context.model else None
        self._can_classify = bool(self._stored and (settings.network or self._training))

        self._log = TrialLog(self._classes)
        room = MOST_NUMBERS_KEPT // (self._buffer.width * self._cutter.length)
        self._epochs: deque[LabelledEpoch] = deque(maxlen=room)
        self._watch = AnswerWatch(
            context.name, settings.classifier.title, settings.max_delay, context.update_rate
        )
        self._tick, self._cue = 0, ""
        self._usable_ticks = 0  # in a row, whose windows could be classified
        self._newest: tuple[int, Sequence[float]] | None = None  # a window's tick, and its answer
        self._queries: list[Query] = []
        self._asked = 0
        # What each open query is about, by its number. One that is in neither is the training's.
        self._open_window: dict[int, int] = {}  # its tick
        self._open_trials: dict[int, int] = {}  # its index in the log
        self._unjudged, self._is_fitted, self._cv_accuracy = 0, False, math.nan

    def _check_rates(self, context: Context) -> None:
        settings, eeg, rate = self._settings, context.eeg, self._buffer.rate
        if settings.rate and not math.isclose(settings.rate, rate, rel_tol=1e-4):
            decimated = "" if rate == eeg.rate else f", which rtbci decimates to {rate:g} Hz"
            problem = (
                f"{settings.classifier.title} has `rate: {settings.rate:g} Hz`, but {eeg.name} has "
                f"{eeg.rate:g} Hz{decimated}. Change the amplifier's rate, or train at {rate:g} Hz."
            )
        elif self._most_age < 1:
            problem = (
                "an answer takes at least one tick, and `max_delay` is shorter. Give "
                f"{1 / context.update_rate:g} s or more."
            )
        else:
            problem = settings.excess_at(rate)
        if problem:
            raise InputError(f"signal '{self._name}': {problem}")

    def _recipe(self) -> Json:
        """Return what must be the same wherever stored trials are used."""
        return {
            "classes": list(self._classes),
            "channels": [channel_key(label) for label in self._buffer.labels],
            "band": list(self._settings.band),
            "reference": list(self._buffer.reference),
            "rate": self._buffer.rate,
            "epoch_samples": self._cutter.length,
        }

    def _checked(self, model: Model, context: Context) -> Model:
        if set(model.arrays) != {"trials", "labels"}:
            raise InputError(f"{model_name(context)} was not trained for a pipeline. {WAY_OUT}")
        check_recipe(context, self._recipe())
        arrays = model.unpacked()
        shape = (*arrays["labels"].shape, self._buffer.width, self._cutter.length)
        has_classes = np.array_equal(np.unique(arrays["labels"]), range(len(self._classes)))
        if arrays["trials"].shape != shape or not has_classes:
            raise damaged(context)
        return model

    @property
    def setup(self) -> ClassifierSetup | None:
        classifier = self._settings.classifier
        return ClassifierSetup(classifier, self._stored, self._training) if self._stored else None

    @property
    def is_in_trouble(self) -> bool:
        return self._watch.is_in_trouble

    def advance(self, block: Block) -> None:
        self._tick, self._cue = self._tick + 1, block.phase
        self._buffer.advance(block)
        if self._can_classify and not block.is_last:
            self._ask_about_window()
        for epoch in self._cutter.cut(block):
            self._take_trial(epoch)
        if block.is_last:
            self._ask_for_training()

    def _ask(self, trials: Sequence[Floats], *classes: Sequence[int]) -> int:
        self._asked += 1
        self._queries.append(Query(self._name, self._asked, trials, *classes))
        return self._asked

    def _ask_about_window(self) -> None:
        window = _as_trial(self._buffer.latest(self._buffer.count_in(self._settings.window_length)))
        if window is None:
            self._usable_ticks, self._newest = 0, None
            return
        self._usable_ticks += 1
        if not self._open_window:  # a slow classifier skips windows, and so builds no backlog
            self._open_window[self._ask([window])] = self._tick

    def _take_trial(self, epoch: Epoch) -> None:
        if (trial := _as_trial(epoch.samples)) is None:
            self._log.leave_out(epoch.span)
            return
        index = self._log.add(epoch.span)
        if self._settings.pipeline:
            self._epochs.append(LabelledEpoch(trial, self._log.labels[index], epoch.span.start))
        if self._can_classify:
            self._open_trials[self._ask([trial])] = index

    def _ask_for_training(self) -> None:
        if not (self._stored and self._are_enough([each.label for each in self._epochs])):
            return
        trials, labels, blocks = zip(*self._epochs, strict=True)
        phases = dict(zip(blocks, labels, strict=True))
        self._ask(trials, labels, blocks if self._are_enough(list(phases.values())) else ())

    def _are_enough(self, labels: Sequence[int]) -> bool:
        counts = Counter(self._classes[label] for label in labels)
        return not self._settings.training.shortage(counts)

    def take_queries(self) -> list[Query]:
        queries, self._queries = self._queries, []
        return queries

    def take_answer(self, answer: Classified) -> None:
        if answer.fault:
            self._watch.failed(answer.fault)
        if (tick := self._open_window.pop(answer.number, None)) is not None:
            is_usable = not answer.fault and tick > self._tick - self._usable_ticks
            self._newest = (tick, answer.values) if is_usable else None
        elif (index := self._open_trials.pop(answer.number, None)) is not None:
            if answer.fault:
                self._unjudged += 1
            else:
                self._log.judge(index, int(np.argmax(answer.values)))
        elif not answer.fault:
            self._is_fitted = True
            self._cv_accuracy = answer.values[0] if answer.values else math.nan

    def read(self, others: Mapping[str, float]) -> list[float]:
        if self._newest and self._tick - self._newest[0] <= self._most_age:
            self._watch.served_tick()
            shares = self._newest[1]
            return output_values(self._classes, shares, shares[1] - shares[0], self._cue)
        if self._usable_ticks > self._most_age:
            self._watch.missed_tick()
        return [math.nan] * len(self._settings.parts())

    def take_notes(self, time: float) -> list[Note]:
        return self._watch.take_notes(time)

    def model(self) -> Model | None:
        if not self._trains:
            return self._training
        if not self._is_fitted:
            return None
        trials, labels, _ = map(np.array, zip(*self._epochs, strict=True))
        return Model.of(self._recipe(), {"trials": trials, "labels": labels})

    def summary(self) -> Json:
        not_kept = len(self._log.labels) - len(self._epochs) if self._settings.pipeline else 0
        return self._log.summary(self._cv_accuracy) | {
            "classifier_sha256": self._stored.about["sha256"] if self._stored else None,
            "faults": self._watch.faults,
            "ticks_without_answer": self._watch.ticks_without_answer,
            "trials_without_answer": self._unjudged + len(self._open_trials),
            "trials_not_kept": not_kept,
        }


def _as_trial(samples: Floats | None) -> Floats | None:
    """Return a copy as (channels, samples). Flat EEG gives none, as a classifier would guess."""
    if samples is None or not samples.var(axis=0).mean() > FLAT_VARIANCE:
        return None
    return samples.T.copy()
