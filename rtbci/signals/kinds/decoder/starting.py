"""Which model a decoder with `prior: hands` starts a session from."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rtbci.channels import channel_key
from rtbci.decoding.mirror import side_of
from rtbci.decoding.prior import hands_prior
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.models import Model

if TYPE_CHECKING:
    from rtbci.signals.kinds.decoder.settings import DecoderSettings


def basic_recipe(settings: "DecoderSettings") -> Json:
    """Return what a model and a protocol must agree in, whatever the amplifier."""
    return {
        "method": settings.method,
        "classes": list(settings.classes.phases),
        "bands": [list(band) for band in settings.filter_bank],
        "recentre": settings.recentre,
    }


def starting_model(settings: "DecoderSettings", earlier: Iterable[Model]) -> Model:
    """Return the newest of the participant's models that fits, or else the shipped prior."""
    recipe = basic_recipe(settings)
    for model in earlier:
        if all(model.about.get(key) == wanted for key, wanted in recipe.items()):
            return model
    prior = hands_prior()
    known = set(map(channel_key, prior.about["channels"]))
    if unknown := [name for name in settings.channels or () if channel_key(name) not in known]:
        raise InputError(
            f"`prior: hands` has no weights for the decoder's channels {listing(unknown)}. "
            f"Choose among {', '.join(prior.about['channels'])}, or use `prior: own`."
        )
    arrays = prior.unpacked()
    if side_of(settings.classes.phases[0]) != prior.about["classes"][0]:
        arrays |= {name: -arrays[name] for name in ("weights", "intercepts")}
    return Model.of(prior.about | {"classes": recipe["classes"]}, arrays, "the shipped prior")
