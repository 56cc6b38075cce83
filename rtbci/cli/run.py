"""Run a live session."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_console, add_display, add_model, add_runs, add_seed
from rtbci.cli.report import add_no_report, reporting_on
from rtbci.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "protocol",
        nargs="?",
        metavar="PROTOCOL",
        help="a file, or a shipped protocol's name; a study has its own",
    )
    parser.add_argument("--rig", required=True, help="a file, or a shipped rig's name")
    parser.add_argument("--participant", required=True, metavar="ID")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR")
    parser.add_argument(
        "--session", metavar="ID", help="default: 01, a study's next, or with --resume the latest"
    )
    add_runs(parser)
    add_model(parser, "the participant's newest")
    add_seed(parser, "from the participant and session")
    add_display(parser, "window")
    add_console(parser)
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run that a session did not finish"
    )
    parser.add_argument("--unattended", action="store_true", help="start runs without a key press")
    add_no_report(parser)


def main(args: Namespace) -> None:
    from rtbci.live.plan import plan_session
    from rtbci.live.session import SessionOptions, run_session
    from rtbci.printing import tell
    from rtbci.protocol.load import load_protocol
    from rtbci.recording.folders import latest_session
    from rtbci.rig import load_rig
    from rtbci.study.sessions import open_session

    protocol = None if args.protocol is None else load_protocol(args.protocol)
    rig = load_rig(args.rig)
    named = args.session or (latest_session(args.out, args.participant) if args.resume else None)
    session, seed = named or "01", args.seed
    if study := open_session(args.out, args.participant, named):
        is_other = protocol and protocol.model_dump() != study.protocol.model_dump()
        if is_other or seed not in (None, study.seed):
            raise InputError(
                f"{args.out} is a study, which has its own protocol and seed for session "
                f"{study.session}. Leave out PROTOCOL and --seed."
            )
        protocol, session, seed = study.protocol, study.session, study.seed
        tell(f"Participant {args.participant}, session {session}: {protocol.name}.")
    if protocol is None:
        raise InputError(
            f"{args.out} holds no study. Give a PROTOCOL, or a study's folder as --out."
        )
    agenda = plan_session(
        protocol,
        args.out,
        args.participant,
        session,
        names=args.runs,
        seed=seed,
        model_paths=dict(args.model),
        resume=args.resume,
        study=study,
    )
    attendance = SessionOptions(args.display or "window", args.unattended, args.console)
    with reporting_on(agenda.folder, not args.no_report):
        run_session(protocol, rig, agenda, attendance)
