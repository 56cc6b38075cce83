"""Arguments that several commands share."""

import re
from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtbci.files.recording import Recording


def add_protocol(parser: ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help="a file, or a shipped protocol's name")


def add_display(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--display", choices=("window", "terminal", "none"), help=f"default: {default}"
    )


def add_console(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--console",
        nargs="?",
        const=0,
        type=read_port,
        metavar="PORT",
        help="serve the operator's page, on this port or any free one",
    )


def read_port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 5 and int(text) < 2**16):
        raise ArgumentTypeError(f"'{text}' is not a port from 0 to 65535")
    return int(text)


def add_runs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--runs", type=read_names, metavar="A,B", help="only these runs, in this order"
    )


def add_model(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--model",
        action="append",
        default=[],
        type=named_path,
        metavar="NAME=PATH",
        help=f"start this decoder from a run's folder or a model's file (default: {default})",
    )


def add_set(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--set",
        action=_SetParameter,
        default={},
        metavar="NAME=VALUE",
        help=f"give one of the protocol's parameters, like hand=left (default: {default})",
    )


class _SetParameter(Action):
    def __call__(
        self, parser: ArgumentParser, args: Namespace, text: object, option: str | None = None
    ) -> None:
        name, _, value = (part.strip() for part in str(text).partition("="))
        if not (name and value):
            raise ArgumentError(self, f"write it like NAME=VALUE, not '{str(text)[:80]}'")
        if name in args.set:
            raise ArgumentError(self, f"{name} is given twice. Remove one")
        args.set = {**args.set, name: value}


def add_seed(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--seed",
        type=read_whole_number,
        metavar="N",
        help=f"for trial order and jitter (default: {default})",
    )


def add_recording(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, or a run's folder")


def add_file_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what a file does not say").add_argument
    add("--rate", type=float, metavar="HZ", help="the samples per second")
    add("--labels", metavar="C3,Cz,...", help="a name for every channel, in order")
    add("--board", help="the name or number of the board that wrote a BrainFlow file")
    add("--stream", metavar="NAME", help="the EEG's name or source id, in an XDF file with several")
    add("--rig", help="applies this rig's labels, unit, board and other corrections")


def open_named_recording(args: Namespace) -> "Recording":
    """Open what `add_recording` and `add_file_options` took in."""
    from rtbci.api.opening import make_hints, open_recording

    hints = make_hints(args.rate, args.labels, args.board, args.stream)
    return open_recording(args.file, hints, args.rig)


def read_names(text: str) -> list[str]:
    if not (names := [name.strip() for name in text.split(",") if name.strip()]):
        raise ArgumentTypeError("give at least one name")
    return names


def read_whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise ArgumentTypeError(f"'{text}' is not a whole number from 0, of up to 18 digits")
    return int(text)


def whole_number_from(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 9 and low <= int(text) <= high):
            raise ArgumentTypeError(f"'{text}' is not a whole number from {low} to {high}")
        return int(text)

    return read


def read_band(text: str) -> tuple[float, float]:
    return read_span(text, "hz", "8-13 or 7.5-12 Hz")


def read_span(text: str, unit: str, example: str) -> tuple[float, float]:
    number = r"\s*(-?(?:\d{1,6}\.?\d{0,9}|\.\d{1,9}))\s*"
    plain = re.sub("[–—−]", "-", text).strip().lower()
    if not (match := re.fullmatch(f"{number}(?:-|to){number}(?:{unit})?", plain)):
        raise ArgumentTypeError(f"cannot read '{text[:40]}'. Write it like {example}.")
    return float(match[1]), float(match[2])


def read_classes(text: str) -> tuple[str, ...]:
    return tuple(read_names(text))


def named_path(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not (name and path):
        raise ArgumentTypeError(f"write it like NAME=PATH, not '{text}'")
    return name.strip(), Path(path).expanduser()
