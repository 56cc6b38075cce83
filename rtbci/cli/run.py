"""Run a live session."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from rtbci.cli.options import add_console, add_display, add_model, add_runs, add_seed, add_set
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
    parser.add_argument("--participant", required=True, metavar="ID", help="such as 01")
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="DIR",
        help="the folder of all participants' data",
    )
    parser.add_argument(
        "--session", metavar="ID", help="default: 01, a study's next, or with --resume the latest"
    )
    add_runs(parser)
    add_model(parser, "the participant's newest")
    add_set(parser, "the participant's latest")
    add_seed(parser, "from the participant and session")
    add_display(parser, "window")
    parser.add_argument(
        "--language",
        metavar="CODE",
        help="of the participant's screen: en, fr, de, es or your own; default: the protocol's",
    )
    add_console(parser)
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run that a session did not finish"
    )
    parser.add_argument("--unattended", action="store_true", help="start runs without a key press")
    parser.add_argument(
        "--fast", action="store_true", help="with a simulated rig: as fast as it can be computed"
    )
    add_no_report(parser)


def main(args: Namespace) -> None:
    from rtbci.live.plan import plan_session
    from rtbci.live.session import SessionOptions
    from rtbci.live.terminal import run_in_terminal
    from rtbci.printing import tell
    from rtbci.protocol.load import load_protocol
    from rtbci.rig import load_rig

    if args.fast and (args.display not in (None, "none") or args.console is not None):
        raise InputError("--fast shows nothing. Leave out --display and --console.")
    protocol = None if args.protocol is None else load_protocol(args.protocol)
    rig = load_rig(args.rig)
    plan = plan_session(
        protocol,
        args.out,
        args.participant,
        args.session,
        names=args.runs,
        seed=args.seed,
        model_paths=dict(args.model),
        resume=args.resume,
        parameters=args.set,
        language=args.language,
    )
    if plan.study:
        tell(f"Participant {args.participant}, session {plan.session}: {plan.protocol.name}.")
    options = SessionOptions(args.display or "window", args.unattended)
    with closing(plan), reporting_on(plan.folder, not args.no_report):
        if args.fast:
            from rtbci.live.fast.terminal import run_fast_in_terminal

            run_fast_in_terminal(rig, plan)
        else:
            run_in_terminal(rig, plan, options, args.console, has_report=not args.no_report)
