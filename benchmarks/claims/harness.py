"""Draws data sets with and without an effect, and counts the claims that rtbci makes of them."""

import argparse
import os
import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from rtbci.recording.environment import one_blas_thread

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
MOST_FALSE_CLAIMS = 0.07


@dataclass(frozen=True)
class Check:
    """One way of drawing data. `draw` returns, for each claim, whether rtbci made it."""

    data: str  # as the table names it, such as "shuffled cues"
    draw: Callable[[np.random.Generator], Mapping[str, bool]]
    draws: int = 1000
    has_effect: bool = False  # a planted one, which the claims should then find


def count_claims(check: Check, draws: int | None = None) -> dict[str, int]:
    """Return how often each claim was made. A shorter run repeats the first draws of a longer."""
    made: Counter[str] = Counter()
    with one_blas_thread():
        for number in range(draws or check.draws):
            rng = np.random.default_rng([zlib.crc32(check.data.encode()), number])
            made.update({claim: int(is_made) for claim, is_made in check.draw(rng).items()})
    return dict(made)


def is_too_often(count: int, draws: int) -> bool:
    """Whether so many false claims are clearly more than the limit, given the sampling error."""
    return binomtest(count, draws, MOST_FALSE_CLAIMS, "greater").pvalue < 0.05


def main(checks: Sequence[Check]) -> None:
    """Print the rows of the table in docs/claims.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, help="in place of each check's own number")
    parser.add_argument("--only", default="", help="the checks whose name holds this")
    args = parser.parse_args()
    print("| Data | Effect | Claim | Draws | Made in | 95 % interval |\n|---|---|---|---|---|---|")
    for check in (each for each in checks if args.only in each.data):
        draws = args.draws or check.draws
        for claim, count in count_claims(check, draws).items():
            low, high = binomtest(count, draws).proportion_ci(method="wilson")
            effect = "planted" if check.has_effect else "none"
            share = f"{100 * count / draws:.1f} % | {100 * low:.1f}-{100 * high:.1f} %"
            print(f"| {check.data} | {effect} | {claim} | {draws:,} | {share} |", flush=True)
