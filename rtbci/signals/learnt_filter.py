"""A person's own spatial filter as a derivation: `{spatial_filter: NAME}`."""

from rtbci.arrays import Floats
from rtbci.config.settings import Settings
from rtbci.errors import InputError
from rtbci.models import Model


class LearntFilter(Settings):
    """The weighted sum of channels that a signal has learnt."""

    spatial_filter: str
    """The name of that signal."""

    @property
    def text(self) -> str:
        """A description that fits the middle of a sentence."""
        return f"the spatial filter {self.spatial_filter}"


def learnt_weights(model: Model, name: str) -> tuple[list[str], Floats]:
    """Return the channels of a signal's model, and a weight for each."""
    try:
        channels, weights = list(map(str, model.about["channels"])), model.unpacked()["filter"]
        if weights.shape != (len(channels),) or not 0 < abs(weights).sum() < float("inf"):
            raise ValueError
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{model.origin or name}: this is no spatial filter. Give the folder of a run that "
            f"has trained '{name}'."
        ) from error
    return channels, weights
