"""A decoder's state as a stored model, and whether a stored model fits."""

from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.decoding.classifier import Arrays, lean, scores
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Context
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.signals.kinds.decoder.settings import DecoderSettings
from rtbci.signals.kinds.decoder.starting import basic_recipe

WAY_OUT = "Record a calibration run, or give another model with --model."


class DecoderState(NamedTuple):
    classifier: Arrays  # empty before training
    centre: Floats | None  # of recentring
    trials: list[tuple[Floats, int]]  # that updates build on


def recipe_of(settings: DecoderSettings, buffer: ChannelBuffer) -> Json:
    """Return what must be the same wherever a model is used."""
    recipe = basic_recipe(settings)
    recipe |= {"reference": list(buffer.reference), "covariance": "ledoit_wolf"}
    if settings.copies > 1:
        recipe |= {
            "order": settings.order,
            "lag": max(1, buffer.count_in(settings.lag)) / buffer.rate,
        }
    return recipe


def pack(state: DecoderState, settings: DecoderSettings, buffer: ChannelBuffer) -> Model:
    arrays = dict(state.classifier)
    if state.centre is not None:
        arrays["centre"] = state.centre
    if state.trials:
        arrays["trials"] = np.array([matrices for matrices, _ in state.trials])
        arrays["labels"] = np.array([label for _, label in state.trials], dtype=float)
    origin = {"epochs": settings.classes.model_dump(mode="json"), "mirror": settings.mirror}
    about = {"channels": list(buffer.labels), "trained_with": origin | {"rate": buffer.rate}}
    return Model.of(recipe_of(settings, buffer) | about, arrays)


def stored_channels(context: Context) -> tuple[str, ...]:
    stored = context.model.about.get("channels") if context.model else None
    if not (isinstance(stored, list) and stored):
        raise damaged(context)
    return tuple(map(str, stored))


def channels_for(settings: DecoderSettings, context: Context) -> tuple[str, ...] | None:
    """Return the channels to read, in the model's order if there is a model."""
    if context.model is None:
        return settings.channels
    channels = stored_channels(context)
    present = set(map(channel_key, context.eeg.labels))
    if missing := [name for name in channels if channel_key(name) not in present]:
        raise InputError(
            f"{model_name(context)} needs the channels {listing(missing)}, which "
            f"{context.eeg.name} lacks. {WAY_OUT}"
        )
    wanted = settings.channels or channels
    shared = set(map(channel_key, wanted)) & set(map(channel_key, channels))
    if odd := [name for name in (*wanted, *channels) if channel_key(name) not in shared]:
        raise InputError(
            f"{model_name(context)} and the protocol differ in the channels {listing(odd)}. "
            f"{WAY_OUT}"
        )
    return channels


def check_recipe(context: Context, recipe: Json) -> None:
    assert context.model is not None
    for key, wanted in recipe.items():
        if (stored := context.model.about.get(key)) != wanted:
            raise InputError(
                f"{model_name(context)} has {key} {stored}, where this session has {wanted}. "
                "Make the protocol agree, record a calibration run, or give another --model."
            )


def unpack(context: Context, settings: DecoderSettings, buffer: ChannelBuffer) -> DecoderState:
    assert context.model is not None
    check_recipe(context, recipe_of(settings, buffer))
    arrays = context.model.unpacked()
    if settings.update and "trials" not in arrays:
        raise InputError(
            f"{model_name(context)} kept no trials, and `update` needs them to train it again. "
            f"{WAY_OUT}"
        )
    try:
        centre, trials, labels = (arrays.pop(name, None) for name in ("centre", "trials", "labels"))
        kept = (
            [] if trials is None or labels is None else zip(trials, map(int, labels), strict=True)
        )
        state = DecoderState(arrays, centre, list(kept))
        is_shared = context.model.about.get("shared")  # among people, so it has nobody's mean
        if settings.recentre and centre is None and not is_shared:
            raise ValueError("recentring has no mean")
        try_out(state, settings, buffer)
    except (ValueError, LookupError, TypeError) as error:
        raise damaged(context) from error
    return state


def try_out(state: DecoderState, settings: DecoderSettings, buffer: ChannelBuffer) -> None:
    blank = np.tile(np.eye(buffer.width * settings.copies), (len(settings.filter_bank), 1, 1))
    classes = len(settings.classes.phases)
    matrices = [matrices for matrices, _ in state.trials]
    matrices += [] if state.centre is None else [state.centre]
    np.linalg.cholesky(np.array([blank, *matrices]))  # all of one shape, and positive definite
    if state.trials and {label for _, label in state.trials} != set(range(classes)):
        raise ValueError("the labels are not the classes")
    class_scores = scores(state.classifier, blank)
    if np.isfinite([*class_scores, lean(state.classifier, class_scores)]).sum() != classes + 1:
        raise ValueError("the classifier gives no probabilities")


def model_name(context: Context) -> str:
    origin = context.model.origin if context.model else ""
    return (
        f"{origin}: the model of '{context.name}'" if origin else f"the model of '{context.name}'"
    )


def damaged(context: Context) -> InputError:
    return InputError(
        f"{model_name(context)} is damaged: its parts do not fit each other. {WAY_OUT}"
    )
