"""Chooses electrodes for a target region, and measures the choice against other montages.

The best montage has the fewest look-alikes: positions in the brain that it confuses with the target
(see `blur`). There are too many montages to try them all, so `grow` adds the best site one at a
time, and then tries to move each electrode. The same input always gives the same montage, and ties
go to the first site.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Mask
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.montage.blur import Blur
from rtbci.montage.geometry import nearest_neighbour
from rtbci.montage.lead_field import LeadField
from rtbci.montage.resolution import clusters
from rtbci.progress import progress_bar

MOST = 128
NEARLY = 0.1  # a blur within this share of the whole cap's is enough
_COUNTS = (6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 64)
_MOST_SEARCHED, _MOST_SCORED = 100, 500  # of the target's positions

FEWEST = 5  # with four, the reference and a dipole's three moments fit any map from anywhere
_MOST_ROUNDS = 4


def check_count(count: int, sites: int, kept: int) -> None:
    if count < FEWEST:
        raise InputError(
            f"too few electrodes ({count}): with under {FEWEST}, a dipole anywhere in the brain "
            f"fits any map. Ask for {FEWEST} or more."
        )
    if count > sites:
        raise InputError(
            f"too many electrodes ({count}) for a cap with {sites} sites. "
            "Ask for fewer, or give a larger cap with --sites."
        )
    if count > MOST:
        raise InputError(f"too many electrodes ({count}) to design. Ask for {MOST} or fewer.")
    if kept > count:
        raise InputError(
            f"--keep names {kept} electrodes, more than the {count} asked for. Keep fewer."
        )


class MontageDesigner:
    """Chooses and scores montages for one head, cap and target.

    `cap` is the sites to choose from. It and every montage are lists of rows of the lead field.
    `target` has a flag for each position of the grid.
    """

    def __init__(self, field: LeadField, cap: Sequence[int], target: Mask) -> None:
        self.field, self.cap, self.target = field, list(cap), target
        self._scored = Blur(field.gain, _thinned(target, _MOST_SCORED), cap)
        self._cell_mm3 = nearest_neighbour(field.positions) ** 3

    def choose(self, count: int, keep: Sequence[int] = ()) -> dict[int, list[int]]:
        """Return the montage of `count` electrodes and those of other sizes, by size."""
        check_count(count, len(self.cap), len(keep))
        blur = Blur(self.field.gain, _thinned(self.target, _MOST_SEARCHED), self.cap)
        largest = min(len(self.cap), max(count, _COUNTS[-1]))
        with progress_bar("Choosing electrodes", largest + 1 - max(FEWEST, len(keep))) as bar:
            found = grow(blur, self.cap, keep, count, largest, lambda: bar.advance(1))
        wanted = {size: found[size] for size in found if size == count or size in _COUNTS}
        return wanted | {len(self.cap): sorted(self.cap)}

    def blur_mm(self, montage: Sequence[int]) -> float:
        """Return the diameter of a ball as large as the average target position's look-alikes."""
        return float(np.cbrt(6 / np.pi * self._cell_mm3 * self._scored.look_alikes(montage)))

    def cluster_counts(self, montage: Sequence[int]) -> Json:
        """Count clusters as Ranta et al. 2019 do: in the whole brain, on absolute potentials."""
        found = clusters(self.field.gain[list(montage)])
        return {"target_clusters": len(set(found[self.target])), "clusters": len(set(found))}

    def describe(self, montage: Sequence[int]) -> Json:
        labels = [self.field.labels[row] for row in montage]
        return {"electrodes": len(labels), "labels": labels, "blur_mm": self.blur_mm(montage)}


def design(
    designer: MontageDesigner, count: int, keep: Sequence[int], others: Mapping[str, Sequence[int]]
) -> Json:
    """Design a montage of `count` electrodes, and return the numbers for its report.

    They compare it with `others` and the whole cap, and give the blur for each size of montage.
    """
    montages = designer.choose(count, keep)
    compared = {"designed": montages[count], **others, "whole cap": designer.cap}
    curve, comparison = [], []
    with progress_bar("Measuring", len(montages) + len(compared)) as bar:
        for montage in montages.values():
            curve.append(designer.describe(montage))
            bar.advance(1)
        for name, rows in compared.items():
            counts = designer.cluster_counts(rows)
            comparison.append({"name": name, **designer.describe(rows), **counts})
            bar.advance(1)
    limit = (1 + NEARLY) * curve[-1]["blur_mm"]
    return {
        **{key: value for key, value in comparison[0].items() if key != "name"},
        "keep": [designer.field.labels[row] for row in keep],
        "target_positions": int(designer.target.sum()),
        "enough_electrodes": next(each["electrodes"] for each in curve if each["blur_mm"] <= limit),
        "comparison": comparison,
        "curve": curve,
    }


def _thinned(target: Mask, most: int) -> NDArray[Any]:
    """Return at most `most` of the target's positions, by a shuffle with a fixed seed.

    Taking every nth could fall in step with the grid.
    """
    return np.sort(np.random.default_rng(0).permutation(np.flatnonzero(target))[:most])


def grow(
    blur: Blur,
    sites: Sequence[int],
    keep: Sequence[int],
    count: int,
    largest: int,
    on_step: Callable[[], None] = lambda: None,
) -> dict[int, list[int]]:
    """Return a montage of each size up to `largest`, by adding the best site at each step.

    Electrodes are also exchanged at `count`, and larger montages contain that one.
    """
    montage, found = _start(blur, sites, keep), {}
    for size in range(max(FEWEST, len(keep)), largest + 1):
        if len(montage) < size:
            montage = [*montage, _best_addition(blur, montage, sites)]
        if size == count:
            montage = _exchange(blur, montage, sites, keep)
        found[size] = sorted(montage)
        on_step()
    return found


def _start(blur: Blur, sites: Sequence[int], keep: Sequence[int]) -> list[int]:
    """Return the first electrodes: `keep`, then those that see most of what the others do not.

    With fewer than `FEWEST`, all montages score alike, so the blur cannot choose these.
    """
    unseen = np.hstack(list(blur.fields))
    montage: list[int] = []
    while len(montage) < max(FEWEST - 1, len(keep)):
        free = [site for site in keep if site not in montage][:1]
        free = free or [site for site in sites if site not in montage]
        montage.append(free[int(np.argmax(np.linalg.norm(unseen[free], axis=1)))])
        seen = unseen[montage[-1]]
        unseen = unseen - np.outer(unseen @ seen, seen) / (seen @ seen)
    return montage


def _best_addition(blur: Blur, montage: Sequence[int], sites: Sequence[int]) -> int:
    free = [site for site in sites if site not in montage]
    return free[int(np.argmin(blur.with_each(montage, free)))]


def _exchange(
    blur: Blur, montage: list[int], sites: Sequence[int], keep: Sequence[int]
) -> list[int]:
    """Move each electrode in turn to the best free site, until none moves or rounds run out."""
    movable = [site for site in montage if site not in keep]
    settled = 0
    for _ in range(_MOST_ROUNDS * len(movable)):
        old = movable.pop(0)
        movable.append(_best_addition(blur, [*keep, *movable], sites))
        settled = settled + 1 if movable[-1] == old else 1
        if settled == len(movable):
            break
    return [*keep, *movable]
