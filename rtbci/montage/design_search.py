"""Finds a montage with few look-alikes. Nothing here is random, and ties go to the first site."""

from collections.abc import Callable, Sequence

import numpy as np

from rtbci.montage.design_blur import Blur

FEWEST = 5  # with four, the reference and a dipole's three moments fit any map from anywhere
_MOST_ROUNDS = 4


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
    """Too few electrodes all score alike, so begin with those that see most, and differently."""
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
