"""Re-referencing, as the weights that turn recorded channels into referenced ones."""

import re
from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key, find_channels
from rtbci.errors import InputError
from rtbci.messages import EegInfo

# How many steps of the 10-10 grid away a neighbour may be, in order of preference.
_LAPLACIAN_STEPS = {"laplacian": (1, 2), "large_laplacian": (2, 1)}
_ROWS = {
    "fp": 0, "af": 1, "f": 2, "fc": 3, "ft": 3, "c": 4, "t": 4,
    "cp": 5, "tp": 5, "p": 6, "po": 7, "o": 8,
}  # fmt: skip
_DIRECTIONS = ((-1, 0), (1, 0), (0, -1), (0, 1))


def reference_weights(reference: Sequence[str], eeg: EegInfo, columns: Sequence[int]) -> Floats:
    """Return (all channels, `columns`): each column minus the mean of its reference channels."""
    weights = np.eye(len(eeg.labels))[:, columns]
    for index, column in enumerate(columns):
        others = _references_of(column, reference, eeg)
        weights[others, index] -= 1 / len(others)
    return weights


def _references_of(column: int, reference: Sequence[str], eeg: EegInfo) -> list[int]:
    if tuple(reference) == ("average",):
        others = np.flatnonzero(eeg.is_eeg).tolist()
    elif len(reference) == 1 and reference[0] in _LAPLACIAN_STEPS:
        others = neighbours(column, _LAPLACIAN_STEPS[reference[0]], eeg)
    else:
        others = find_channels(reference, eeg.labels, eeg.name)
    if others in ([], [column]):
        raise InputError(
            f"{eeg.name}: with the reference {', '.join(reference)}, channel "
            f"{eeg.labels[column] or column + 1} has no other working electrode to refer to. "
            "Leave the channel out, or choose another `reference`."
        )
    return list(others)


def neighbours(column: int, steps: Sequence[int], eeg: EegInfo) -> list[int]:
    """Return the electrodes in front, behind, left and right, as far as the cap has them."""
    grid = {grid_site(label): index for index, label in enumerate(eeg.labels) if eeg.is_eeg[index]}
    if (site := grid_site(eeg.labels[column])) is None:
        return []
    found = []
    for down, right in _DIRECTIONS:
        sites = ((site[0] + step * down, site[1] + step * right) for step in steps)
        found += [grid[each] for each in sites if each in grid][:1]
    return found


def grid_site(label: str) -> tuple[int, int] | None:
    """Return the row and column of a 10-10 name: C3 is (4, -2), and FC2 is (3, 1)."""
    match = re.fullmatch(r"([a-z]+?)(z|[1-9]|10)", channel_key(label))
    if not match or match[1] not in _ROWS:
        return None
    number = 0 if match[2] == "z" else int(match[2])
    return _ROWS[match[1]], -(number + 1) // 2 if number % 2 else number // 2
