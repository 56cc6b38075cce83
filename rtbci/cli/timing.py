"""Measure the screen's delay, with a photodiode on one of the amplifier's channels."""

from argparse import ArgumentParser, Namespace

from rtbci.cli.options import whole_number_from

FEWEST_FLASHES, MOST_FLASHES = 5, 500


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--rig", required=True, help="a file, or a shipped rig's name")
    parser.add_argument("--channel", required=True, metavar="NAME", help="the diode's channel")
    flashes = whole_number_from(FEWEST_FLASHES, MOST_FLASHES)
    parser.add_argument("--flashes", type=flashes, default=30, metavar="N", help="default: 30")
    parser.add_argument("--input", metavar="NAME", help="the amplifier, if the rig has several")


def main(args: Namespace) -> None:
    from rtbci.live.checks.screen_timing import measure_screen
    from rtbci.printing import tell
    from rtbci.rig import load_rig

    tell(measure_screen(load_rig(args.rig), args.input, args.channel, args.flashes))
