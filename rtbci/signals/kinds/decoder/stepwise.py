"""A decoder that starts from a prior, on whichever of its channels the cap has."""

from collections.abc import Sequence

import numpy as np

from rtbci.channels import channel_key
from rtbci.decoding.mirror import opposite_channels
from rtbci.decoding.prior import fit_prior, prior_model
from rtbci.decoding.recentring import Recentring
from rtbci.decoding.steps import ChannelSubset, step
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Block, Context
from rtbci.signals.kinds.decoder.settings import DecoderSettings
from rtbci.signals.kinds.decoder.signal import Decoder, stack
from rtbci.signals.kinds.decoder.starting import basic_recipe
from rtbci.signals.kinds.decoder.state import (
    DecoderState,
    check_recipe,
    damaged,
    model_name,
    stored_channels,
    try_out,
)

_ENOUGH = {"c3", "c4"}  # over the hand areas. Without these two, half of the channels are needed.


class StepwiseDecoder(Decoder):
    """Learns by `rtbci.decoding.steps`, which is quick enough to need no work between ticks.

    Without a model it waits for a calibration run, and fits a prior to that.
    """

    def __init__(self, settings: DecoderSettings, context: Context) -> None:
        self._start, self._labels = context.model, context.eeg.labels
        super().__init__(settings, context)
        stored = self._start.about.get("centre_of") if self._start else None
        self._repaired: tuple[int, ...] | None = None
        self._centre_of: Json | None = stored  # the EEG that recentring has followed

    def _choose_channels(self, context: Context) -> tuple[str, ...] | None:
        if context.model is None:
            return self._settings.channels
        check_recipe(context, basic_recipe(self._settings))
        return _usable_channels(self._settings, context)

    def _restore(self, context: Context) -> DecoderState:
        assert context.model is not None
        self._whole = context.model.unpacked()
        centre = self._whole.pop("centre", None)
        keys = list(map(channel_key, stored_channels(context)))
        present = [keys.index(channel_key(name)) for name in self._buffer.labels]
        self._subset = ChannelSubset(len(keys), present, len(self._buffers))
        try:
            self._subset.check(self._whole)
            if centre is None or centre.shape[-1] != len(present):
                centre = None
            state = DecoderState(self._subset.narrowed(self._whole), centre, [])
            try_out(state, self._settings, self._buffer)
        except (ValueError, LookupError, TypeError) as error:
            raise damaged(context) from error
        return state

    def advance(self, block: Block) -> None:
        if block.repaired != self._repaired:
            self._repaired = block.repaired
            self._check_centre([self._labels[column] for column in block.repaired])
        super().advance(block)
        # Not before the trial's phase is over, or its own label would push the bar.
        while self._unlearnt and self._unlearnt[0][0].stop is not None:
            _, (matrices, label) = self._unlearnt.pop(0)
            self._classifier = step(self._classifier, matrices, label, self._mirror)

    def _check_centre(self, repaired: Sequence[str]) -> None:
        """Start recentring anew if the EEG is no longer the one that it has followed.

        A channel that is made from its neighbours has lost its own rhythm. Against the old mean,
        that would look like imagery of one hand for minutes.
        """
        keys = list(map(channel_key, self._buffer.labels))
        centre_of = {
            "channels": keys,
            "reference": list(self._buffer.reference),
            "repaired": sorted(set(map(channel_key, repaired)) & set(keys)),
        }
        if centre_of != self._centre_of:
            self._centre_of, self._recentring = centre_of, Recentring(None)

    def take_work(self) -> None:
        return None

    def model(self) -> Model | None:
        if self._trains and self._shortage:
            return None
        settings, channels = self._settings, self._buffer.labels
        if self._start:
            classifier, unlearnt = self._classifier, [trial for _, trial in self._unlearnt]
            for matrices, label in (
                self._trials if self._trains and not settings.update else unlearnt
            ):
                classifier = step(classifier, matrices, label, self._mirror)
            about, arrays = self._start.about, self._subset.widened(classifier, self._whole)
        elif self._trains:
            arrays = fit_prior([stack(self._trials)], self._mirror)
            origin = {"epochs": settings.classes.model_dump(mode="json"), "mirror": settings.mirror}
            about = prior_model(arrays, channels, self._classes, settings.filter_bank, origin).about
        else:
            return None
        if self._recentring and np.size(centre := self._recentring.centre):
            arrays = arrays | {"centre": centre}
        return Model.of(about | {"centre_of": self._centre_of}, arrays)


def _usable_channels(settings: DecoderSettings, context: Context) -> tuple[str, ...]:
    """Return the model's channels that the protocol allows and that work, in the model's order."""
    eeg, stored = context.eeg, stored_channels(context)
    allowed = list(map(channel_key, settings.channels or stored))
    wanted = [name for name in stored if channel_key(name) in allowed]
    working = {
        channel_key(name) for name, works in zip(eeg.labels, eeg.is_eeg, strict=True) if works
    }
    usable = working & set(map(channel_key, wanted))
    if settings.mirror:
        pairs = zip(allowed, opposite_channels(allowed), strict=True)
        usable = {key for key, opposite in pairs if {key, allowed[opposite]} <= usable}
    if not (usable >= _ENOUGH or len(usable) >= max(len(wanted) / 2, 1)):
        missing = [name for name in wanted or stored if channel_key(name) not in working]
        # Naming every absent channel would hide the one that is enough to mend.
        missing = [name for name in missing if channel_key(name) in _ENOUGH] or missing
        cause = f"{eeg.name} has no working {listing(missing)}" if missing else "it has none"
        raise InputError(
            f"{model_name(context)} needs C3 and C4, or half of the channels that it shares with "
            f"the protocol, and {cause}. Check the electrodes, the protocol's `channels`, and the "
            "names under `labels` in a rig file."
        )
    return tuple(name for name in stored if channel_key(name) in usable)
