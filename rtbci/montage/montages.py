"""Montages: the four of Ranta et al. 2019, and a lab's own."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtbci.messages import Floats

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
    name: str
    labels: tuple[str, ...]
    positions: Mapping[str, Floats] | None = None  # MNI mm; None where the labels are the sites
    notes: tuple[str, ...] = ()


def read_montage(argument: str) -> Montage:
    return Montage(argument, tuple(PAPER[argument].split()))
