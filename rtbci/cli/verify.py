"""Compute a recorded run again, and compare it with what was computed live."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.errors import RtbciError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder or its run.xdf")


def main(args: Namespace) -> None:
    from rtbci.live.operator import tell
    from rtbci.live.verify import TOLERANCE, verify
    from rtbci.progress import progress_bar

    with progress_bar("Verifying", total=1) as bar:
        verdict = verify(args.run, progress=bar.move_to)
    difference = f"The largest difference is {verdict.largest_difference:.2g}, in {verdict.where}."
    changes = "; ".join(f"{key} was {old}, is {new}" for key, (old, new) in verdict.changes.items())
    changes = f"Since the recording: {changes}." if changes else "The software is the same."
    if not verdict.passed:
        raise RtbciError(
            f"{args.run}: the recomputed run differs by more than the tolerance of {TOLERANCE:g}. "
            f"{difference} {changes} Verify with the recorded versions, or report this."
        )
    if verdict.largest_difference:
        tell(f"{args.run}: {verdict.ticks} ticks agree within the tolerance of {TOLERANCE:g}.")
        tell(f"{difference} {changes}")
    else:
        tell(f"{args.run}: {verdict.ticks} ticks, identical bit for bit.")
    if not verdict.is_whole:
        tell("The file is incomplete: it breaks off after those ticks.")
