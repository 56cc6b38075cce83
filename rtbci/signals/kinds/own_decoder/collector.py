"""Cuts the epochs of a lab's own pipeline for `rtbci train`, and joins those of many recordings."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.errors import InputError
from rtbci.models import Model
from rtbci.signals.base import Context
from rtbci.signals.epochs import Epoch
from rtbci.signals.kinds.own_decoder.settings import OwnDecoderSettings
from rtbci.signals.kinds.own_decoder.signal import MOST_NUMBERS_KEPT, OwnDecoder
from rtbci.signals.pooling import Collector, CutTrials, PersonTrials


class EpochCollector(OwnDecoder, Collector):
    """It is given no classifier, and so asks nothing."""

    def __init__(self, settings: OwnDecoderSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._epochs = deque()  # without a limit: too many are refused, and none is dropped
        self._times: list[tuple[float, float]] = []

    def _take_trial(self, epoch: Epoch) -> None:
        super()._take_trial(epoch)
        if len(self._times) < len(self._epochs):
            now = self._buffer.count / self._buffer.rate
            self._times.append((now - self._settings.classes.length, now))

    def cut_trials(self) -> CutTrials:
        shape = (-1, self._buffer.width, self._cutter.length)
        data = np.reshape([each.samples for each in self._epochs], shape)
        return CutTrials(
            data,
            np.array(self._log.labels, dtype=int),
            self._log.blocks,
            self._times,
            np.log(data.var(axis=2) + FLAT_VARIANCE),
            self._log.left_out.total(),
            self._recipe(),
            self._join,
        )

    def _join(self, people: Sequence[PersonTrials]) -> Model:
        trials, labels = (np.concatenate(each) for each in zip(*people, strict=True))
        if trials.size > MOST_NUMBERS_KEPT:
            raise InputError(
                f"signal '{self._name}': a pipeline's model stores the epochs that it learns "
                f"from. It has room for {MOST_NUMBERS_KEPT // trials[0].size:,} of these, and "
                f"there are {len(trials):,}. Give fewer recordings or `channels`, or shorten the "
                "epochs."
            )
        return Model.of(self._recipe(), {"trials": trials, "labels": labels})
