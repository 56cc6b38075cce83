"""Reads and checks a montage: one of the four in Ranta et al. 2019, or a lab's own.

A lab's own comes from a file of labels or positions (see `caps`), or from the channels of a
recording.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.config.text import read_text
from rtbci.errors import InputError, listing, suggest
from rtbci.messages import EegInfo
from rtbci.montage.caps.placing import LANDMARKS, place
from rtbci.montage.caps.reading import ElectrodeEntry, holds_samples, read_entries, rows_of
from rtbci.montage.positions import standard_name, standard_sites

FEWEST = 4  # with three, every position spans the same subspace
MOST = 512
MOST_BYTES = 200_000
LONGEST_LINE = 5000

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_MOTOR_ROWS = " ".join(row + place for row in ("FC", "C", "CP") for place in "531z246")
PAPER = {
    "19": _TEN_TWENTY,
    "32": f"{_TEN_TWENTY} AF3 AF4 FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 PO3 PO4 Oz",
    "63": f"Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 {_MOTOR_ROWS} FT7 FT8 "
    "T7 T8 TP7 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 PO7 PO3 POz PO4 PO8 O1 Oz O2",
    "32MI": f"{_MOTOR_ROWS} P3 P1 Pz P2 P4 PO3 POz PO4 O1 Oz O2",
}


@dataclass(frozen=True)
class Montage:
    """A set of electrodes. `notes` tell the user what was guessed or left out in reading it."""

    name: str
    labels: tuple[str, ...]
    positions: Mapping[str, Floats] | None = None  # MNI mm; None where the labels are the sites
    notes: tuple[str, ...] = ()


def read_montage(argument: str, sites: Collection[str] | None = None) -> Montage:
    """Return one of the paper's montages, or that in a file of labels or positions.

    Labels must be among `sites`, by default the 10-5 system's. For recordings as well, use
    `rtbci.api.montages.open_montage`.
    """
    if argument.upper() in PAPER:
        return Montage(argument, tuple(PAPER[argument.upper()].split()))
    if not (path := Path(argument)).exists():
        raise InputError(
            f"{argument}: there is no such montage or file. Give {listing(PAPER)}, "
            "a file of labels or positions, a recording or a run folder."
        )
    notes: list[str] = []
    entries = read_entries(path, _read(path), notes)
    points = {label: point for _, label, point in entries if point is not None}
    if not points:
        return Montage(argument, _labels(entries, sites, argument), None, tuple(notes))
    _check_entries([e for e in entries if e.label.casefold() not in LANDMARKS], argument)
    _check_positions({n: p for n, p in points.items() if n.casefold() not in LANDMARKS}, argument)
    positions, how = place(points, argument)
    return Montage(argument, tuple(positions), positions, (*notes, how))


def is_text_recording(path: Path) -> bool:
    """Say whether a text file is a recording, and not a list of electrodes."""
    return path.stat().st_size > MOST_BYTES or holds_samples(rows_of(path, _read(path)))


def recorded_montage(name: str, info: EegInfo, sites: Collection[str] | None = None) -> Montage:
    """Return a recording's EEG channels, without the few that have no known position."""
    eeg = [label for label, is_eeg in zip(info.labels, info.is_eeg, strict=True) if is_eeg]
    unknown = [label for label in eeg if _site(label, sites) is None]
    if 2 * len(unknown) > len(eeg):
        cause = (
            f"no position is known for {listing(unknown)}" if any(eeg) else "it names no channel"
        )
        raise InputError(f"{name}: {cause}. Give a file of labels or positions instead.")
    labels = _labels(
        [ElectrodeEntry(name, label) for label in eeg if label not in unknown], sites, name
    )
    notes = [f"Left out, as no position is known: {listing(unknown)}."] if unknown else []
    return Montage(name, labels, None, tuple(notes))


def _read(path: Path) -> str:
    text = read_text(path, MOST_BYTES)
    if max(map(len, text.split("\n"))) > LONGEST_LINE:
        raise InputError(
            f"{path}: a line is longer than the limit of {LONGEST_LINE:,} characters. "
            "Give each electrode a line."
        )
    return text


def _site(label: str, sites: Collection[str] | None) -> str | None:
    if sites is None:
        return standard_name(label)
    return next((site for site in sites if channel_key(site) == channel_key(label)), None)


def _labels(
    entries: list[ElectrodeEntry], sites: Collection[str] | None, name: str
) -> tuple[str, ...]:
    found = [_site(entry.label, sites) for entry in entries[: MOST + 1]]
    if unknown := [entry for entry, site in zip(entries, found, strict=False) if site is None]:
        raise InputError(
            f"{unknown[0].place}: no position is known for "
            f"{listing(repr(entry.label[:40]) for entry in unknown)}. "
            f"{suggest(unknown[0].label, sites or standard_sites())} "
            "Correct or remove it, or give positions as: label x y z."
        )
    _check_entries(entries, name)
    return tuple(filter(None, found))


def _check_entries(entries: list[ElectrodeEntry], name: str) -> None:
    if len(entries) > MOST:
        raise InputError(f"{name} has {len(entries):,} electrodes. Give at most {MOST}.")
    seen: dict[str, ElectrodeEntry] = {}
    for entry in entries:
        if (first := seen.setdefault(channel_key(entry.label), entry)) is not entry:
            raise InputError(
                f"{entry.place}: {entry.label} repeats {first.label}, the same electrode. "
                "Remove one."
            )
    if len(entries) < FEWEST:
        raise InputError(
            f"{name} has too few electrodes ({len(entries)}) to tell any two dipoles apart. "
            f"Give at least {FEWEST}."
        )


def _check_positions(points: Mapping[str, Floats], name: str) -> None:
    labels, given = list(points), np.array(list(points.values()))
    if lost := [label for label in labels if not np.isfinite(points[label]).all()]:
        raise InputError(f"{name}: {listing(lost)} has no finite position. Correct or remove it.")
    size = np.median(np.linalg.norm(given - np.median(given, axis=0), axis=1))
    if pairs := KDTree(given).query_pairs(size / 200):  # about half a millimetre
        first, second = min(pairs)
        raise InputError(
            f"{name}: {labels[first]} and {labels[second]} have the same position. "
            "Correct or remove one."
        )
    if not np.ptp(given[:, 2]):
        raise InputError(f"{name}: every z is the same, as in a flat map. Give 3-D positions.")
