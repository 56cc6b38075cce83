"""The options of `rtbci analyse connectivity`, checked when they are made.

The defaults are those of Delavari and Santaniello (2024), who give no order for Granger's models.
"""

from dataclasses import dataclass
from pathlib import Path

from rtbci.analysis.ica import require_iclabel
from rtbci.errors import InputError, listing, require_extra
from rtbci.signals.kinds.synchrony import FEWEST_PHASES

LOWEST_HZ = 0.5
FURTHEST_SECONDS = 60.0
MOST_ORDER = 20
MOST_TREES = 2000


@dataclass(frozen=True)
class ConnectivityOptions:
    classes: tuple[str, ...] = ("left", "right")  # names of phases
    band: tuple[float, float] = (8.0, 13.0)  # Hz
    window: tuple[float, float] = (1.0, 4.0)  # seconds after the phase's start
    order: int = 5  # lags of Granger's models
    trees: int = 100
    seed: int = 0
    ica: bool = False
    sources: bool = False  # also PLV between regions of the brain; an atlas or a head implies it
    atlas: Path | None = None
    atlas_names: Path | None = None
    head: Path | None = None

    def __post_init__(self) -> None:
        if len(self.classes) != 2 or len({name.casefold() for name in self.classes}) != 2:
            raise InputError(
                f"--classes has {listing(self.classes)}. Name two phases, like left,right."
            )
        (low, high), (start, stop) = self.band, self.window
        if not LOWEST_HZ <= low < high:
            raise InputError(
                f"--band {low:g}-{high:g}: give the lower edge first, and {LOWEST_HZ:g} Hz or "
                "more for it, like 8-13."
            )
        if not -FURTHEST_SECONDS <= start < stop <= FURTHEST_SECONDS:
            raise InputError(
                f"--window {start:g}-{stop:g} must run forwards, within {FURTHEST_SECONDS:g} s of "
                "the cue, like 1-4."
            )
        if (high - low) * (stop - start) < FEWEST_PHASES:
            raise InputError(
                f"a band {high - low:g} Hz wide needs {FEWEST_PHASES / (high - low):.3g} s: in a "
                "shorter window, any two channels look phase-locked. Lengthen --window or widen "
                "--band."
            )
        for flag, value, least, most in (
            ("--order", self.order, 1, MOST_ORDER),
            ("--trees", self.trees, 1, MOST_TREES),
            ("--seed", self.seed, 0, 2**32 - 1),
        ):
            if not least <= value <= most:
                raise InputError(f"{flag} {value} is out of range. Use {least} to {most}.")
        if self.ica:
            require_iclabel()
        self._settle_sources()

    def _settle_sources(self) -> None:
        if self.atlas_names and not self.atlas:
            raise InputError("--atlas-names names the labels of an atlas. Give that with --atlas.")
        for name in ("atlas", "atlas_names", "head"):
            if (given := getattr(self, name)) is not None:
                if not Path(given).exists():
                    flag = name.replace("_", "-")
                    raise InputError(f"--{flag}: {given} does not exist. Check the path.")
                object.__setattr__(self, name, Path(given).absolute())  # for a cluster's workers
                object.__setattr__(self, "sources", True)
        if self.sources:
            require_extra("nibabel", "analysis", "--sources")
