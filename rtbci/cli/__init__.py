"""The command line. Each command has one module, which parses arguments and imports late."""

import argparse
import importlib
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

from rtbci.errors import InputError, RtbciError
from rtbci.windows import use_fine_timers

COMMANDS = (
    "app",
    "demo",
    "run",
    "study",
    "replay",
    "compare",
    "train",
    "verify",
    "rebuild",
    "report",
    "analyse",
    "design",
    "export",
    "clean",
    "localize",
    "montage",
    "check",
    "preview",
    "timing",
    "streams",
    "info",
    "play",
    "simulate",
    "schema",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print(f"rtbci {version('rtbci')}")
        parser.exit()


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rtbci", description="Closed-loop motor-imagery neurofeedback and BCI.")
    debug_help = "show the traceback of an error"
    parser.add_argument("--debug", action="store_true", help=debug_help)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"rtbci.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "--debug", action="store_true", default=argparse.SUPPRESS, help=debug_help
        )
        command.set_defaults(main=module.main)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no code for σ
        sys.stdout.reconfigure(errors="replace")
    use_fine_timers()
    try:
        args = _build_parser().parse_args(arguments)
        return int(args.main(args) or 0)
    except KeyboardInterrupt:
        print("rtbci: interrupted.", file=sys.stderr)
        return 1
    except Exception as error:
        if "--debug" in arguments:
            raise
        print(f"rtbci: {_describe(error)}", file=sys.stderr)
        return error.exit_status if isinstance(error, RtbciError) else 1


def _describe(error: Exception) -> str:
    if isinstance(error, RtbciError):
        return str(error)
    if isinstance(error, PermissionError) and error.filename:  # on Windows, also an open file
        path = error.filename2 or error.filename
        return f"{path}: {error.strerror}. Check its permissions, and close it in other programs."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and the disk."
    return f"unexpected {type(error).__name__}: {error}. Run again with --debug, and report it."
