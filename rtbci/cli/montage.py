"""Compare how finely montages tell brain sources apart."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.errors import require_extra


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "montages",
        nargs="+",
        metavar="MONTAGE",
        help="19, 32, 63, 32MI, a file of labels or positions, a recording or a run folder",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="for results.json and report.html")
    add(
        "--head",
        type=Path,
        metavar="PATH",
        help="a FreeSurfer subject's folder or a -fwd.fif (default: fsaverage)",
    )


def main(args: Namespace) -> None:
    for module in ("nibabel", "jinja2", "matplotlib"):
        require_extra(module, "montage", "`rtbci montage`")
    from rtbci.api.montages import compare
    from rtbci.printing import tell
    from rtbci.recording.environment import one_blas_thread

    with one_blas_thread():
        results, _ = compare(args.montages, args.out, args.head)
    for name, entry in results.items():
        tell(f"{name}: {entry['clusters']:,} clusters with {entry['electrodes']} electrodes.")
        for note in entry["notes"]:
            tell(f"  {note}")
    tell(f"The report is {args.out / 'report.html'}.")
