"""Analyse recordings: connectivity, features or activation."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from rtbci.cli import analyse_activation, analyse_connectivity, analyse_features
from rtbci.cli.options import add_file_options, read_names
from rtbci.errors import RtbciError, require_extra

ANALYSES = {
    "connectivity": analyse_connectivity,
    "features": analyse_features,
    "activation": analyse_activation,
}


def add_arguments(parser: ArgumentParser) -> None:
    analyses = parser.add_subparsers(dest="analysis", metavar="ANALYSIS", required=True)
    for name, module in ANALYSES.items():
        own = analyses.add_parser(name, help=module.__doc__, description=module.__doc__)
        _add_common(own)
        # What is not given keeps the default of the analysis's `Options`.
        group = own.add_argument_group(name, argument_default=SUPPRESS)
        module.add_arguments(group)
        own.set_defaults(option_names=[action.dest for action in group._group_actions])


def _add_common(parser: ArgumentParser) -> None:
    add = parser.add_argument
    what = "one participant's recordings, or folders: runs, sessions, a study, a BIDS data set"
    add("files", nargs="+", type=Path, metavar="FILE", help=what)
    add("--out", required=True, type=Path, metavar="DIR")
    add("--markers", metavar="T0=rest,...", help="the markers that start phases")
    add("--runs", type=read_names, metavar="A,B", help="only the runs or BIDS tasks of these names")
    add("--jobs", type=_count, metavar="N", help="participants at a time (default: one a core)")
    add("--cluster", metavar="ADDRESS", help="a dask scheduler, or `local` to start one")
    add("--debug", action="store_true", default=SUPPRESS, help="show the traceback of an error")
    add_file_options(parser)


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 4 and int(text) > 0):
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to 9999")
    return int(text)


def main(args: Namespace) -> None:
    # These two include the 'analysis' extra, so naming them first saves a second installation.
    if getattr(args, "ica", False):
        require_extra("mne_icalabel", "ica", "--ica")
    if args.cluster:
        require_extra("distributed", "cluster", "--cluster")
    for module in ("jinja2", "joblib", "networkx", "statsmodels"):
        require_extra(module, "analysis", "`rtbci analyse`")
    from rtbci.analysis.loading import Reading
    from rtbci.api.analysing import analyse
    from rtbci.api.opening import amplifier_of, make_hints
    from rtbci.files.markers import parse_marker_map
    from rtbci.printing import tell

    reading = Reading(
        None if args.markers is None else parse_marker_map(args.markers),
        make_hints(args.rate, args.labels, args.board, args.stream),
        None if args.rig is None else amplifier_of(args.rig),
    )
    options = {name: getattr(args, name) for name in args.option_names if name in args}
    results, page = analyse(
        args.analysis, args.files, args.out, reading, options, args.runs, args.jobs, args.cluster
    )
    for line in (*page.findings, f"Report: {args.out / 'report.html'}"):
        tell(line)
    if results["failures"]:
        raise RtbciError("\n".join(["the rest is analysed, but not these:", *results["failures"]]))
