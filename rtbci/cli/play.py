"""Stream a recording and its markers over LSL in real time."""

import argparse
from contextlib import suppress

from rtbci.cli.options import add_file_options, add_recording, open_named_recording
from rtbci.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_recording(parser)
    add("--name", help="the stream's name (default: the file's); markers go to NAME-markers")
    add("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    add_file_options(parser)


def main(args: argparse.Namespace) -> None:
    from rtbci import lsl
    from rtbci.simulator.player import play

    lsl.silence_log()
    name = args.file.stem if args.name is None else args.name
    if not name.strip():
        raise InputError("--name: a stream needs a name. Give one, or leave the option out.")
    recording = open_named_recording(args)
    info = recording.info
    with suppress(KeyboardInterrupt):
        print(
            f"Streaming {info.name} as '{name}' ({len(info.labels)} channels, {info.rate:g} Hz, "
            f"{recording.samples / info.rate:.1f} s{', in a loop' if args.loop else ''}) and its "
            f"{len(recording.markers)} markers as '{name}-markers'. Ctrl-C stops.",
            flush=True,
        )
        play(recording, name, args.loop)
