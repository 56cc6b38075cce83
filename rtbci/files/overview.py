"""What `rtbci info` says about a recording, found in one pass over its samples."""

from dataclasses import dataclass

import numpy as np

from rtbci.columns import Role, role_of
from rtbci.files.markers import marker_counts
from rtbci.files.reading_bar import reading_bar
from rtbci.files.recording import VALUES_PER_READ, Recording


@dataclass(frozen=True)
class Overview:
    channels: list[str]  # empty strings where there is no name
    rate: float
    samples: int
    markers: dict[str, int]
    std_uv: list[float | None]  # None for a channel without one finite value
    rate_origin: str
    is_eeg: list[bool]
    roles: list[Role]


def overview(recording: Recording) -> Overview:
    info = recording.info
    return Overview(
        channels=list(info.labels),
        rate=info.rate,
        samples=recording.samples,
        markers=marker_counts(recording.markers),
        std_uv=_standard_deviations(recording),
        rate_origin=recording.rate_origin,
        is_eeg=list(info.is_eeg),
        roles=list(map(_role, info.labels, info.is_eeg)),
    )


def _role(label: str, is_eeg: bool) -> Role:
    """A type or a unit may have ruled out a column whose label says nothing."""
    role = role_of(label)
    return "electrode" if is_eeg else "other" if role == "electrode" else role


def _standard_deviations(recording: Recording) -> list[float | None]:
    """Return each channel's standard deviation in µV, without holding all samples at once.

    Each chunk's mean and squared deviations are pooled with those so far. A plain sum of squares
    would lose its precision on channels with a large offset.
    """
    width = len(recording.info.labels)
    count, mean, squares = np.zeros((3, width))
    done, size = 0, recording.samples * width * 8
    with np.errstate(all="ignore"), reading_bar(recording.samples, size) as move_to:
        for chunk in recording.chunks(VALUES_PER_READ // width):
            data = chunk.data.astype(float, copy=False)
            is_finite = np.isfinite(data)
            added = is_finite.sum(axis=0)
            chunk_mean = data.sum(axis=0, where=is_finite) / np.maximum(added, 1)
            share = added / np.maximum(count + added, 1)
            squares += ((data - chunk_mean) ** 2).sum(axis=0, where=is_finite)
            squares += (chunk_mean - mean) ** 2 * count * share
            mean += (chunk_mean - mean) * share
            count += added
            move_to(done := done + len(data))
        deviations = np.sqrt(squares / count) * recording.info.scales
    return [float(value) if np.isfinite(value) else None for value in deviations]
