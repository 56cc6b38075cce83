"""What the RDA and FieldTrip protocols share: checking a header, and reading names."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from rtbci.files.description import describe_eeg
from rtbci.messages import EegInfo
from rtbci.sources.link import garbled, text_of

MOST_CHANNELS = 1024
RATES = (1.0, 100_000.0)


def names_in(content: bytes, count: int) -> list[str]:
    """Return `count` strings that each end with NUL, and empty ones for those that are missing."""
    names = [text_of(name) for name in content.split(b"\0", count)[:count]]
    return names + [""] * (count - len(names))


def marker_name(kind: str, value: str) -> str:
    """As MNE names a BrainVision marker, such as `Stimulus/S  2`."""
    return "/".join(part for part in (kind, value) if part)


def check_shape(channels: int, rate: float) -> None:
    if not 1 <= channels <= MOST_CHANNELS:
        raise garbled(
            f"a header with {channels:,} channels, where 1 to {MOST_CHANNELS:,} are possible"
        )
    if not RATES[0] <= rate <= RATES[1]:
        raise garbled(
            f"a header with {rate:g} Hz, where {RATES[0]:g} to {RATES[1]:,.0f} are possible"
        )


def describe_layout(
    name: str, labels: Sequence[str], resolutions: Sequence[float] | None, rate: float, dtype: str
) -> EegInfo:
    """`resolutions` are microvolts per number, so a header that has them states its unit."""
    blank = [""] * len(labels)
    info = describe_eeg(name, labels, blank, blank, rate, dtype)
    if resolutions is None:
        return info
    if not all(math.isfinite(step) and step != 0 for step in resolutions):
        raise garbled("a channel resolution that is zero or no number")
    return replace(info, scales=tuple(resolutions), has_unit=True)
