"""List the LSL streams in reach, and write a first rig from one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from rtbci.errors import InputError, suggest


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--write-rig", type=Path, metavar="FILE", help="a new file for the rig")
    parser.add_argument("--name", help="only the stream of this name")


def main(args: Namespace) -> None:
    from rtbci.lsl import silence_log
    from rtbci.printing import tell
    from rtbci.sources.eeg.lsl.streams import list_streams, streams_in_reach

    silence_log()
    in_reach = sorted(streams_in_reach(), key=lambda stream: stream.name())
    streams = [stream for stream in in_reach if args.name in (None, stream.name())]
    if not streams and args.name is not None and in_reach:
        hint = suggest(args.name, [stream.name() for stream in in_reach])
        raise InputError(f"--name: no LSL stream in reach is called '{args.name}'. {hint}")
    if not streams:
        nothing = "No LSL stream is in reach. Start the amplifier's LSL program."
        if args.write_rig or args.name is not None:
            raise InputError(nothing)
        tell(f"{nothing} For an amplifier without LSL, copy a rig from hardware/.")
    for stream in streams:
        tell(f"{list_streams([stream])} on {stream.hostname()}")
    if args.write_rig:
        _write_rig(args.write_rig, _choose(streams), in_reach)
        tell(f"Wrote {args.write_rig}. Try it: rtbci check PROTOCOL --rig {args.write_rig}")


def _choose(streams: list[Any]) -> Any:
    from rtbci.sources.eeg.lsl.streams import list_streams, matches

    eeg = [stream for stream in streams if matches(stream, {"type": "EEG"})]
    if len(candidates := eeg or streams) > 1:
        raise InputError(
            f"--write-rig: {len(candidates)} streams could be meant: {list_streams(candidates)}. "
            "Choose one with --name. If they share a name, stop the others."
        )
    return candidates[0]


def _write_rig(path: Path, stream: Any, in_reach: list[Any]) -> None:
    from rtbci.sources.eeg.lsl.first_rig import rig_text
    from rtbci.sources.eeg.lsl.streams import describe_stream, full_description

    described = full_description(stream)
    describe_stream(described)  # refuses what cannot be EEG
    text = rig_text(described, in_reach)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise InputError(f"{path} exists, and is left as it is. Give a new name.") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the folder.") from error
