"""Replay recordings with each value of a parameter, and report the results side by side."""

import csv
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from rtbci.cli.replay import add_replay_arguments, tables_of
from rtbci.errors import InputError, require_extra


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        required=True,
        action="append",
        type=_read_values,
        metavar="NAME=A,B,C",
        help="the parameter and its values, like 'peak=9,10,11 Hz'; put a value that holds a comma "
        "in double quotes",
    )
    add_replay_arguments(parser)


def _read_values(text: str) -> tuple[str, list[str]]:
    name, _, listed = (part.strip() for part in text.partition("="))
    try:
        (values,) = csv.reader([listed], skipinitialspace=True, strict=True)
    except csv.Error:
        raise ArgumentTypeError(
            f"cannot read '{listed[:80]}'. Write the values on one line, and double quotes around "
            'a whole value, like "a, b",c'
        ) from None
    if not (name and values and all(value.strip() for value in values)):
        raise ArgumentTypeError(f"write it like NAME=A,B,C, not '{text[:80]}'")
    return name, [value.strip() for value in values]


def main(args: Namespace) -> int:
    if len(args.vary) > 1:
        raise InputError("--vary: one parameter is compared at a time. Give others with --set.")
    for module in ("jinja2", "matplotlib"):
        require_extra(module, "report", "`rtbci compare`")
    from rtbci.api.comparing import compare
    from rtbci.api.opening import make_hints
    from rtbci.api.replay_setup import ReplayRequest
    from rtbci.printing import tell
    from rtbci.protocol.load import load_protocol
    from rtbci.report.comparison import findings, table_lines
    from rtbci.rig import load_rig

    request = ReplayRequest(
        load_protocol(args.protocol),
        args.files,
        make_hints(args.rate, args.labels, args.board, args.stream),
        markers=args.markers,
        inputs=tables_of(args),
        runs=args.runs,
        rig=load_rig(args.rig) if args.rig else None,
        models=dict(args.model),
        seed=args.seed or 0,
        parameters=args.set,
    )
    ((name, values),) = args.vary
    comparison = compare(request, name, values, args.out)
    tell("\n".join([*table_lines(comparison), "", *findings(comparison)]))
    tell(f"The report is {args.out / 'report.html'}.")
    return 1 if any(each.failure for each in comparison.results) else 0
