"""Which electrodes of a cap stand for the muscles, the eyes, the visual cortex and the hands."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rtbci.channels import channel_key
from rtbci.messages import EegInfo
from rtbci.signals.reference import grid_site

MOST_CHANNELS = 128  # of a denser cap, those with 10-10 names and an even choice of the rest

Zone = tuple[int, ...]  # places in `Sites.labels`
Pair = tuple[Zone, Zone]  # left, right
Site = tuple[int, int]  # as `grid_site` gives it: C3 is (4, -2)


@dataclass(frozen=True)
class Sites:
    """A zone is empty where the cap has no electrode for it."""

    columns: tuple[int, ...]  # of the EEG
    labels: tuple[str, ...]
    inner_rim: Pair  # beside the hand areas, where jaw muscle reaches a motor signal
    outer_rim: Pair  # over the temples
    gaze: Pair  # beside the eyes
    forehead: Zone
    occiput: Pair  # the midline belongs to both sides
    hands: Pair  # one electrode a side, the nearest to C3 and C4

    def names(self, *zones: Zone) -> list[str]:
        return [self.labels[place] for place in dict.fromkeys(sum(zones, ()))]


def find_sites(eeg: EegInfo) -> Sites:
    electrodes = np.flatnonzero(eeg.is_eeg).tolist()
    named = [column for column in electrodes if grid_site(eeg.labels[column])][:MOST_CHANNELS]
    others = [column for column in electrodes if column not in named]
    room = MOST_CHANNELS - len(named)
    columns = sorted(named + (others[:: len(others) // room + 1] if room else []))
    labels = tuple(_spelt(eeg.labels[c]) or f"channel {c + 1}" for c in columns)
    grid = {place: site for place, label in enumerate(labels) if (site := grid_site(label))}

    def pair(fits: Callable[[int, int], bool]) -> Pair:
        left, right = (
            tuple(p for p, (row, out) in grid.items() if side * out >= 0 and fits(row, side * out))
            for side in (-1, 1)
        )
        return left, right

    def at(rows: Iterable[int], outward: int) -> Pair:
        return pair(lambda row, out: row in rows and out == outward)

    inner = _first([at((3, 4, 5), out) for out in (3, 2, 1)])
    outer = pair(lambda row, out: 1 <= row <= 6 and out >= 4)
    if not any(inner + outer):  # where nothing is known of the places, muscle may be anywhere
        inner = tuple(range(len(labels))), ()
    beside_eyes = (at((row,), out) for row, out in ((2, 4), (2, 5), (1, 4), (3, 5), (3, 4), (0, 1)))
    front = _first([pair(lambda row, _: row == 0), pair(lambda row, _: row == 1)])
    return Sites(
        columns=tuple(columns),
        labels=labels,
        inner_rim=inner,
        outer_rim=outer,
        gaze=next(filter(all, beside_eyes), ((), ())),
        forehead=tuple(dict.fromkeys(front[0] + front[1])),
        occiput=pair(lambda row, _: row >= 7),
        hands=(_nearest(grid, (4, -2)), _nearest(grid, (4, 2))),
    )


def _first(pairs: list[Pair]) -> Pair:
    """Return the first with both sides, or else the first with one."""
    return next(filter(all, pairs), None) or next(filter(any, pairs), ((), ()))


def _nearest(grid: dict[int, Site], wanted: Site) -> Zone:
    steps = {place: float(np.hypot(*np.subtract(site, wanted))) for place, site in grid.items()}
    near = [place for place in steps if steps[place] < 2]
    return (min(near, key=steps.__getitem__),) if near else ()


def _spelt(label: str) -> str:
    if not grid_site(label):
        return label.strip(". ")
    return channel_key(label).upper().replace("Z", "z").replace("FP", "Fp")
