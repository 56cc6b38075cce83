"""What other programs put before a marker's own text, so that `R128` is found in any of them."""

import re

_COUNT = re.compile(r"^mk\d+=", re.IGNORECASE)
_TYPE = re.compile(r"^[^\W\d]+:(?=.)")


def without_spaces(name: str) -> str:
    return "".join(name.split())


def without_count(name: str) -> str:
    """Return `R128` for `mk21=R128`: Brain Products' RDA connector numbers every marker."""
    return _COUNT.sub("", name)


def after_slash(name: str) -> str:
    """Return `S2` for BrainVision's `Stimulus/S  2`."""
    return without_spaces(without_count(name)).split("/", 1)[-1]


def description(name: str) -> str:
    """Return `R128` also for `Response:R128`, as FieldTrip's RDA server writes it."""
    return _TYPE.sub("", after_slash(name))


# Over EEG from which the scanner's artefacts could not be removed, in the files that rtbci writes.
UNCLEANED = "BAD_UNCLEANED"
