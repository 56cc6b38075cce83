"""Run a live session."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_display, add_model, add_protocol, add_runs, add_seed


def add_arguments(parser: ArgumentParser) -> None:
    add_protocol(parser)
    parser.add_argument("--rig", required=True, help="a file, or a shipped rig's name")
    parser.add_argument("--participant", required=True, metavar="ID")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR")
    parser.add_argument("--session", default="01", metavar="ID", help="default: 01")
    add_runs(parser)
    add_model(parser, "the participant's newest")
    add_seed(parser, "from the participant and session")
    add_display(parser, "window")
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run that a session did not finish"
    )
    parser.add_argument("--unattended", action="store_true", help="start runs without a key press")


def main(args: Namespace) -> None:
    from rtbci.live.agenda import make_agenda
    from rtbci.live.session import run_session
    from rtbci.protocol.load import load_protocol
    from rtbci.rig import load_rig

    protocol, rig = load_protocol(args.protocol), load_rig(args.rig)
    agenda = make_agenda(
        protocol,
        args.out,
        args.participant,
        args.session,
        names=args.runs,
        seed=args.seed,
        model_paths=dict(args.model),
        resume=args.resume,
    )
    run_session(protocol, rig, agenda, args.display or "window", args.unattended)
