"""Train a protocol's decoders on recordings of one or many people."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_file_options, add_protocol, add_set, read_names


def add_arguments(parser: ArgumentParser) -> None:
    add_protocol(parser)
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="one person's recordings, a folder for each person, a study or a BIDS data set",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="for the models and the report"
    )
    parser.add_argument(
        "--markers",
        metavar="MARKER=PHASE,...",
        help="the markers that start phases, like T0=rest (default: a run's recorded phases)",
    )
    parser.add_argument(
        "--runs", type=read_names, metavar="A,B", help="only the runs or tasks of these names"
    )
    add_set(parser, "the protocol's")
    add_file_options(parser)


def main(args: Namespace) -> None:
    from rtbci.api.training import train
    from rtbci.printing import tell

    results = train(
        args.protocol,
        args.files,
        args.out,
        markers=args.markers,
        runs=args.runs,
        rig=args.rig,
        rate=args.rate,
        labels=args.labels,
        board=args.board,
        stream=args.stream,
        parameters=args.set,
    )
    for text in (*results["remarks"], *(each["text"] for each in results["warnings"])):
        tell(f"Warning: {text}")
    tell("\n".join(results["findings"]))
    options = " ".join(f"--model {name}={args.out}" for name in results["decoders"])
    tell(f"The report is {args.out / 'report.html'}. To use what was trained, give {options}")
