"""Step through every screen of a protocol, without EEG and without waiting."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing

from rtbci.cli.options import add_display, add_protocol, add_runs, add_set


def add_arguments(parser: ArgumentParser) -> None:
    add_protocol(parser)
    add_set(parser, "the protocol's, or the first option")
    add_runs(parser)
    parser.add_argument(
        "--language", metavar="CODE", help="the participant's, like fr (default: the protocol's)"
    )
    parser.add_argument("--rig", help="use this rig's screen, sound and buttons")
    add_display(parser, "a window, else the terminal; without a terminal none, which prints a list")


def main(args: Namespace) -> None:
    from rtbci.display.choose import DisplayKind, default_display, open_display
    from rtbci.display.settings import DisplaySettings
    from rtbci.display.stepping import listed, step_through
    from rtbci.display.view.preview import preview_screens
    from rtbci.printing import are_terminals, tell
    from rtbci.protocol.load import load_protocol
    from rtbci.protocol.words import untranslated
    from rtbci.rig import load_rig

    protocol = load_protocol(args.protocol).with_values(args.set, "--set")
    rig = load_rig(args.rig) if args.rig else None
    settings = rig.display if rig else DisplaySettings()
    has_trigger = bool(rig and rig.trigger)
    screens = preview_screens(protocol, args.runs, settings.buttons, args.language, has_trigger)
    for warning in untranslated(protocol, args.language or protocol.language):
        tell(f"Warning: {warning}")
    for name in protocol.missing:
        tell(f"Shown with {name} = {protocol.values[name]}. --set {name}=VALUE shows another.")
    has_terminal = are_terminals(sys.stdin, sys.stdout)
    kind: DisplayKind = args.display or (default_display() if has_terminal else "none")
    if kind == "none" or (kind == "terminal" and not has_terminal):
        tell("\n".join(listed(screens)))
        return
    with closing(open_display(kind, settings, protocol, controls=False)) as display:
        step_through(screens, display)
