"""Check a protocol and print its timeline. With a rig, also connect to what a session needs."""

from argparse import ArgumentParser, Namespace

from rtbci.cli.options import add_protocol, add_seed


def add_arguments(parser: ArgumentParser) -> None:
    add_protocol(parser)
    parser.add_argument("--rig", help="a file, or a shipped rig's name")
    parser.add_argument("--participant", default="01", metavar="ID", help="whose plan to show")
    parser.add_argument("--session", default="01", metavar="ID")
    add_seed(parser, "from the participant and session")
    parser.add_argument("--full", action="store_true", help="list every phase")


def main(args: Namespace) -> None:
    from contextlib import ExitStack

    from rtbci.live.operator import tell
    from rtbci.live.wiring import connect
    from rtbci.protocol.load import load_protocol
    from rtbci.protocol.plan import default_seed, make_plan
    from rtbci.protocol.timeline import describe_plan
    from rtbci.recording.folders import clean_ids
    from rtbci.rig import load_rig

    protocol = load_protocol(args.protocol)
    rig = load_rig(args.rig) if args.rig else None
    participant, session = clean_ids(args.participant, args.session)
    seed = default_seed(participant, session) if args.seed is None else args.seed
    tell("\n".join(describe_plan(protocol, make_plan(protocol, participant, seed), args.full)))
    if rig:
        with ExitStack() as cleanup:
            amplifier = connect(protocol, rig, cleanup).amplifier
        eeg = amplifier.info
        tell(f"\n{eeg.name}: {len(eeg.labels)} channels at {eeg.rate:g} Hz, as the protocol needs.")
        for warning in amplifier.warnings:
            tell(f"Warning: {warning}")
