"""The page of `rtbci montage`, which compares how finely montages resolve the brain."""

from collections.abc import Sequence
from pathlib import Path

from rtbci.montage.measures import TARGET, Resolved
from rtbci.report.montage import figures
from rtbci.report.montage.figures import MontagesByName
from rtbci.report.montage.slices import slices
from rtbci.report.page import Page, Section, Table
from rtbci.wording import joined

PUBLISHED = {"19": 617, "32": 666, "63": 737, "32MI": 426}  # Ranta et al. 2019, table I
LONGEST_NAME = 22


def make_page(resolved: Sequence[Resolved], head: Path | None) -> Page:
    named = _named(resolved)
    first = resolved[0]
    notes = [f"{name}: {note}" for name, each in named.items() for note in each.montage.notes]
    meaning = (
        "A cluster is a part of the brain whose sources give nearly the same scalp maps, so that "
        "the montage cannot tell them apart. More and smaller clusters are better."
    )
    return Page(
        "Montage resolution",
        f"Head: {head or 'fsaverage'}. {len(first.cluster):,} positions, "
        f"{first.spacing_mm:g} mm apart.",
        _findings(named),
        [
            Section("Montages", [meaning, _overview(named), figures.electrodes(named)]),
            Section("Notes", [notes] if notes else []),
            Section("Size and depth", [f(named) for f in figures.SIZES], is_folded=True),
            Section("Regions", [_regions(named)], is_folded=True),
            Section("Dendrogram", [figures.dendrograms(named)], is_folded=True),
            Section("Clusters in the brain", [slices(named)], is_folded=True),
            Section("Method", [_method(head), _members(named)], is_folded=True),
        ],
    )


def _named(resolved: Sequence[Resolved]) -> MontagesByName:
    """Paths are too long for figures. They are numbered where their ends are alike."""
    names = [Path(each.montage.name).name or each.montage.name for each in resolved]
    names = [n if len(n) <= LONGEST_NAME else f"…{n[1 - LONGEST_NAME :]}" for n in names]
    if len(set(names)) < len(names):
        names = [f"{number}. {name}" for number, name in enumerate(names, start=1)]
    return dict(zip(names, resolved, strict=True))


def _findings(named: MontagesByName) -> list[str]:
    overall = {name: each.measures["clusters"] for name, each in named.items()}
    motor = {name: each.measures["by_region"][TARGET]["clusters"] for name, each in named.items()}
    largest = {name: each.measures["largest_volume_cm3"] for name, each in named.items()}
    worst = max(largest, key=largest.__getitem__)
    return [
        f"Clusters told apart in the whole brain: {_ranking(overall)}.",
        f"In the sensorimotor region: {_ranking(motor)}. So small a count depends on where the "
        "clusters' borders happen to fall, and a difference of ten or so may be chance.",
        f"The largest volume that cannot be resolved is {largest[worst]:.1f} cm³, "
        f"with montage {worst}.",
    ]


def _ranking(counts: dict[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return joined(f"{count:,} with montage {name}" for name, count in ranked)


def _overview(named: MontagesByName) -> Table:
    keys = ("electrodes", "clusters", "median_volume_cm3", "largest_volume_cm3")
    return Table(
        "montages",
        "The paper's counts are for another head, so compare their order and not their size.",
        ("Montage", "Electrodes", "Clusters", "Median (cm³)", "Largest (cm³)", "In the paper"),
        [
            (name, *(each.measures[key] for key in keys), PUBLISHED.get(each.montage.name.upper()))
            for name, each in named.items()
        ],
    )


def _regions(named: MontagesByName) -> Table:
    found = [each.measures["by_region"] for each in named.values()]
    return Table(
        "regions",
        "Clusters that reach into each region, and the volume of a position's cluster, averaged "
        "over the region. Coordinates are MNI mm. Those near 32MI are the paper's regions.",
        ("Region", "Positions", "Montage", "Clusters", "Mean volume (cm³)"),
        [
            (region, own["positions"], name, own["clusters"], own["mean_volume_cm3"])
            for region in found[0]
            for name, own in zip(named, (each[region] for each in found), strict=True)
        ],
    )


def _members(named: MontagesByName) -> Table:
    field = next(iter(named.values())).field
    places = zip(field.positions.round(1).tolist(), field.depth.round(1).tolist(), strict=True)
    return Table(
        "positions",
        "Each position of the grid, and its cluster with each montage.",
        ("x (mm)", "y (mm)", "z (mm)", "Depth (mm)", *named),
        [
            (*position, depth, *(int(each.cluster[row]) for each in named.values()))
            for row, (position, depth) in enumerate(places)
        ],
        is_shown=False,
    )


def _method(head: Path | None) -> str:
    model = (
        "Potentials come from the lab's forward model. Depth is estimated from the hull of its "
        "sources and MNI from its electrodes, and each source counts as a cube of the grid."
        if head and head.is_file()
        else "Absolute potentials come from a three-layer boundary element model whose skull "
        "conducts 40 times less than brain and scalp."
    )
    return (
        f"After Ranta et al. (2019). {model} The three dipoles at a position span a subspace of "
        "scalp maps. Two positions are as far apart as the largest angle between their subspaces. "
        "Complete linkage joins positions as long as all their maps correlate above 0.95. Noise, "
        "the reference and errors of the model are left out. A few per cent between two counts "
        "mean little: they can come from the outermost positions, where the model is least exact."
    )
