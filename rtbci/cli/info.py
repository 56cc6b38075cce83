"""Show what a recording holds."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rtbci.cli.options import add_file_options, add_recording, open_named_recording

if TYPE_CHECKING:
    from rtbci.files.overview import Overview

MOST_MARKERS_SHOWN = 40
WIDEST_NAME = 48


def add_arguments(parser: ArgumentParser) -> None:
    add_recording(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
    add_file_options(parser)


def main(args: Namespace) -> None:
    import json
    from dataclasses import asdict

    from rtbci.files.overview import overview
    from rtbci.printing import tell

    found = overview(open_named_recording(args))
    if args.json:
        print(json.dumps(asdict(found), allow_nan=False))
    else:
        tell("\n".join([str(args.file), *_describe(found)]))


def _describe(found: "Overview") -> Iterator[str]:
    yield f"  Channels  {len(found.channels)}, of which {sum(found.is_eeg)} EEG"
    yield f"  Rate      {found.rate:g} Hz ({found.rate_origin})"
    yield f"  Samples   {found.samples:,} ({found.samples / found.rate:,.1f} s)"
    yield f"  Markers   {sum(found.markers.values()):,}"

    names = [_one_line(name) or "(no name)" for name in found.channels]
    width = max(len("Channel"), *map(len, names))
    yield f"\n     #  {'Channel':{width}}  {'SD in µV':>12}"
    rows = zip(names, found.std_uv, found.is_eeg, strict=True)
    for number, (name, deviation, is_eeg) in enumerate(rows, start=1):
        shown = "n/a" if deviation is None else f"{deviation:,.2f}"
        yield f"  {number:4}  {name:{width}}  {shown:>12}{'' if is_eeg else '  not EEG'}"
    if not any(found.channels):
        yield "\n  The file names no channels. Name them with --labels C3,Cz,... or a rig."

    if found.markers:
        yield "\n   Count  Marker"
    for name, count in list(found.markers.items())[:MOST_MARKERS_SHOWN]:
        yield f"  {count:6,}  {_one_line(name)}"
    if (hidden := len(found.markers) - MOST_MARKERS_SHOWN) > 0:
        yield f"  and {hidden:,} more names, which --json lists"


def _one_line(name: str) -> str:
    text = name.replace("\n", " ")
    return text if len(text) <= WIDEST_NAME else f"{text[: WIDEST_NAME - 3]}..."
