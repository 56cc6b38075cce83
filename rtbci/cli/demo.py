"""Watch a simulated participant move the EEG-fMRI ball, for two minutes."""

import importlib.util
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from rtbci.cli import verify
from rtbci.cli.options import add_console, add_display
from rtbci.cli.report import add_no_report, reporting_on


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("rtbci-demo"), metavar="DIR", help="default: rtbci-demo"
    )
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--training", action="store_true", help="show decoder training, for four minutes")
    instead("--scanner", action="store_true", help="show a localizer and feedback in a scanner")
    add_console(parser)
    parser.add_argument("--no-console", action="store_true", help="do not serve that page")
    add_display(parser, "a window where there is a screen, else the terminal")
    add_no_report(parser)


def _console_port(args: Namespace) -> int | None:
    """The demo has a console unasked, but does not fail for want of its packages."""
    if args.console is not None or args.no_console:
        return None if args.no_console else int(args.console)
    return 0 if all(map(importlib.util.find_spec, ("fastapi", "uvicorn", "websockets"))) else None


def main(args: Namespace) -> None:
    from rtbci.config.shipped import shipped_folder
    from rtbci.display.choose import default_display
    from rtbci.live.plan import plan_session
    from rtbci.live.session import SessionOptions
    from rtbci.live.terminal import run_in_terminal
    from rtbci.protocol.load import load_protocol
    from rtbci.recording.folders import unused_path
    from rtbci.rig import load_rig

    names = ("demo", "simulated")
    if args.training:
        names = ("demo_training", "simulated_novice")
    elif args.scanner:
        names = ("demo_scanner", "simulated_scanner")
    protocol = load_protocol(shipped_folder("protocols") / f"{names[0]}.yaml")
    rig = load_rig(shipped_folder("hardware") / f"{names[1]}.yaml")
    session = unused_path(args.out / "sub-demo", "ses", "").name.removeprefix("ses-")
    plan = plan_session(protocol, args.out, "demo", session)
    display = args.display or default_display()
    options = SessionOptions(display, is_unattended=True)
    with closing(plan), reporting_on(plan.folder, not args.no_report):
        for run in run_in_terminal(rig, plan, options, _console_port(args), not args.no_report):
            verify.main(Namespace(run=run.folder))
