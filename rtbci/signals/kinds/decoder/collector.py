"""Cuts a decoder's trials for `rtbci train`, and fits one model to those of many recordings."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.prior import fit_prior, prior_model
from rtbci.decoding.training import fit
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Context, Span
from rtbci.signals.kinds.decoder.settings import DecoderSettings
from rtbci.signals.kinds.decoder.signal import Decoder, Trial, newest, stack
from rtbci.signals.kinds.decoder.state import DecoderState, pack, recipe_of
from rtbci.signals.pooling import Collector, CutTrials, PersonTrials


class TrialCollector(Decoder, Collector):
    """A decoder without a classifier. Recentring starts anew, as on a participant's first day."""

    def __init__(self, settings: DecoderSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._times: list[tuple[float, float]] = []
        self._levels: list[Floats] = []

    def _judge(self, span: Span, covariances: Floats | None) -> None:
        super()._judge(span, covariances)
        if covariances is not None:
            now = self._buffer.count / self._buffer.rate
            self._times.append((now - self._settings.classes.length, now))
            self._levels.append(np.log(np.diagonal(covariances, axis1=1, axis2=2)).ravel())

    def summary(self) -> Json:
        return {"trials": len(self._trials)}  # and no cross-validation, which takes seconds

    def cut_trials(self) -> CutTrials:
        data, labels = stack(self._trials)
        return CutTrials(
            data,
            labels.astype(int),
            self._log.blocks,
            self._times,
            np.array(self._levels),
            self._log.left_out.total(),
            recipe_of(self._settings, self._buffer),
            self._fit,
        )

    def _fit(self, people: Sequence[PersonTrials]) -> Model:
        settings = self._settings
        origin: Json = {"people": len(people), "trials": sum(len(labels) for _, labels in people)}
        if settings.prior:
            classifier = fit_prior(people, self._mirror)
            origin |= {
                "epochs": settings.classes.model_dump(mode="json"),
                "mirror": settings.mirror,
            }
            channels, bands = settings.channels or self._buffer.labels, settings.filter_bank
            return prior_model(classifier, channels, self._classes, bands, origin)
        trials = _interleaved(people)
        classifier = fit(settings.method, *stack(trials), self._mirror)
        # Someone else's mean would push the bar to one side until recentring has outgrown it.
        centre = self._recentring.centre if self._recentring and len(people) == 1 else None
        state = DecoderState(classifier, centre, newest(trials) if settings.update else [])
        model = pack(state, settings, self._buffer)
        model.about["trained_with"] |= origin
        model.about["shared"] = len(people) > 1
        return model


def _interleaved(people: Sequence[PersonTrials]) -> list[Trial]:
    """`update` keeps only the last trials, and those should be everybody's."""
    ranked = [
        (place - len(labels), matrices, int(label))
        for trials, labels in people
        for place, (matrices, label) in enumerate(zip(trials, labels, strict=True))
    ]
    return [(matrices, label) for _, matrices, label in sorted(ranked, key=lambda each: each[0])]
