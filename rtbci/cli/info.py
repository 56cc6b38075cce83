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

    from rtbci.api.opening import amplifier_of
    from rtbci.files.overview import overview
    from rtbci.preflight.recorded import check_recording
    from rtbci.printing import tell

    recording = open_named_recording(args)
    found = overview(recording)
    findings = check_recording(
        recording,
        recording.info,
        recording.markers,
        rate_is_given=args.rate is not None,
        rig_states_unit=args.rig is not None and amplifier_of(args.rig).unit is not None,
    )
    if args.json:
        listed = [{"check": f.check, "level": f.level, "text": f.text} for f in findings]
        print(json.dumps(asdict(found) | {"findings": listed}, allow_nan=False))
    else:
        said = [f"  {each.check:9} {each.text}" for each in findings]
        tell(
            "\n".join(
                [str(args.file), *_describe(found), *(["\n  Warnings", *said] if said else [])]
            )
        )


def _describe(found: "Overview") -> Iterator[str]:
    yield f"  Channels  {len(found.channels)}, of which {sum(found.is_eeg)} EEG"
    yield f"  Rate      {found.rate:g} Hz ({found.rate_origin})"
    yield f"  Samples   {found.samples:,} ({found.samples / found.rate:,.1f} s)"
    yield f"  Markers   {sum(found.markers.values()):,}"

    names = [_one_line(name) or "(no name)" for name in found.channels]
    width = max(len("Channel"), *map(len, names))
    yield f"\n     #  {'Channel':{width}}  {'SD in µV':>12}"
    rows = zip(names, found.std_uv, found.roles, strict=True)
    for number, (name, deviation, role) in enumerate(rows, start=1):
        shown = "n/a" if deviation is None else f"{deviation:,.2f}"
        what = {"electrode": "", "other": "  not EEG"}.get(role, f"  not EEG: {role}")
        yield f"  {number:4}  {name:{width}}  {shown:>12}{what}"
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
