"""Run recordings through the engine."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import (
    add_display,
    add_file_options,
    add_model,
    add_protocol,
    add_runs,
    add_seed,
    add_set,
    named_path,
)


def add_arguments(parser: ArgumentParser) -> None:
    add_replay_arguments(parser)
    parser.add_argument("--speed", type=float, help="1 is real time (default: as fast as it can)")
    add_display(parser, "none")


def add_replay_arguments(parser: ArgumentParser) -> None:
    """Add the arguments that decide a replay's results, which `compare` takes too."""
    add_protocol(parser)
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="one for each run, or the folder of a session or a BIDS data set",
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="for the new runs")
    parser.add_argument(
        "--markers",
        metavar="MARKER=PHASE,...",
        help="the markers that start phases, like T0=rest, or end one, like T1=- (default: a "
        "run's recorded phases, or the protocol's schedule)",
    )
    parser.add_argument(
        "--input",
        action="append",
        default=[],
        type=named_path,
        metavar="NAME=FILE",
        help="a table of ROI values or a recording of EMG, once for each recording",
    )
    add_runs(parser)
    add_model(parser, "none")
    add_set(parser, "as recorded, or the protocol's")
    add_file_options(parser)
    add_seed(parser, "0")


def tables_of(args: Namespace) -> dict[str, list[Path]]:
    """Return the files of each `--input`."""
    tables: dict[str, list[Path]] = {}
    for name, path in args.input:
        tables.setdefault(name, []).append(path)
    return tables


def main(args: Namespace) -> None:
    from rtbci.api.replaying import replay
    from rtbci.printing import tell
    from rtbci.results.digest import digest

    runs = replay(
        args.protocol,
        args.files,
        args.out,
        markers=args.markers,
        inputs=tables_of(args),
        runs=args.runs,
        rig=args.rig,
        models=dict(args.model),
        rate=args.rate,
        labels=args.labels,
        board=args.board,
        stream=args.stream,
        seed=args.seed or 0,
        speed=args.speed,
        display=args.display or "none",
        parameters=args.set,
    )
    for run in runs:
        for note in run.summary["run"]["notes"]:
            tell(f"Warning: {note}")
        tell(digest(run))
