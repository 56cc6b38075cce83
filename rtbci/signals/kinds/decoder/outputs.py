"""A decoder's columns, whichever classifier it has."""

import math
from collections.abc import Sequence

from rtbci.config.settings import SettingError
from rtbci.decoding.mirror import side_of
from rtbci.signals.columns import Column

CUED = "cued"
SIGNED_COLUMN = Column("Decoder", "output", is_dimensionless=True, limits=(-1, 1))


def check_classes(classes: Sequence[str]) -> None:
    if len(classes) < 2 or CUED in classes:
        message = f"a decoder needs two classes or more, none called '{CUED}'. List them here."
        raise SettingError(("classes", "phases"), message)


def output_parts(classes: Sequence[str]) -> tuple[str, ...]:
    """Name the signed output, if there are two classes, and the probabilities."""
    signed = ("",) if len(classes) == 2 else ()
    return (*signed, *classes, CUED)


def probability_columns(classes: Sequence[str]) -> dict[str, Column]:
    # With two classes, the signed output says all that their probabilities do.
    share = Column(
        "Decoder", "probability", is_dimensionless=True, limits=(0, 1), is_charted=len(classes) > 2
    )
    return dict.fromkeys((*classes, CUED), share)


def output_values(
    classes: Sequence[str], shares: Sequence[float], lean: float, cue: str
) -> list[float]:
    """Return a value for each part. `lean` says how far the second class leads the first."""
    # The bar must point the way of the hand, in whatever order the classes are listed.
    is_reversed = side_of(classes[0]) == "right" or side_of(classes[1]) == "left"
    signed = [-lean if is_reversed else lean] if len(classes) == 2 else []
    return [*signed, *shares, shares[classes.index(cue)] if cue in classes else math.nan]
