"""Write the EEG of an in-scanner recording without the scanner's artefacts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_file_options, add_recording
from rtbci.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    add_recording(parser)
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FILE", help="a new .vhdr or .fif file"
    )
    add_file_options(parser)


def main(args: Namespace) -> None:
    if args.rig is None:
        raise InputError("--rig is missing. Give the rig whose `clean` steps are to be applied.")
    from rtbci.api.cleaning import clean_file
    from rtbci.api.opening import make_hints
    from rtbci.printing import tell

    hints = make_hints(args.rate, args.labels, args.board, args.stream)
    for line in clean_file(args.file, args.rig, args.out, hints):
        tell(line)
