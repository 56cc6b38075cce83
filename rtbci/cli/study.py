"""Create a study, enrol and allocate participants, and unblind."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_set

_ACTIONS = {
    "create": "Make a study's folder from a study file.",
    "enrol": "Add a participant, and allocate their arm.",
    "status": "Show who is enrolled, and how far they are.",
    "unblind": "Show the arms, and end enrolment. This is logged, and cannot be undone.",
    "log": "Show what was done to the study; after unblinding, also the donors and the seed.",
}


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", dest="action", metavar="ACTION", required=True)
    parsers = {n: actions.add_parser(n, help=t, description=t) for n, t in _ACTIONS.items()}
    for name, each in parsers.items():
        each.add_argument("--debug", action="store_true", default=SUPPRESS, help=SUPPRESS)
        if name != "create":
            each.add_argument("folder", type=Path, metavar="DIR", help="the study's folder")
    parsers["create"].add_argument("file", metavar="FILE", help="a study file, or `example`")
    parsers["create"].add_argument("--out", dest="folder", required=True, type=Path, metavar="DIR")
    parsers["enrol"].add_argument("--participant", metavar="ID", help="default: the next number")
    parsers["enrol"].add_argument(
        "--stratum", action="append", default=[], metavar="FACTOR=LEVEL", help="once for each"
    )
    add_set(parsers["enrol"], "the protocol's")
    parsers["unblind"].add_argument("--reason", required=True, metavar="TEXT", help="for the log")
    parsers["unblind"].add_argument(
        "--participant", metavar="ID", help="in an emergency: show this one's arm, and no other"
    )


def main(args: Namespace) -> None:
    from rtbci.printing import tell
    from rtbci.recording.ownership import misfiled_under
    from rtbci.study import actions, text
    from rtbci.study.database import read_study

    match args.action:
        case "create":
            name = actions.create(args.file, args.folder).design.name
            tell(f"Created {name} in {args.folder}. Next: rtbci study enrol {args.folder}")
        case "enrol":
            study, new = actions.enrol(args.folder, args.participant, args.stratum, args.set)
            tell(f"Enrolled {new.id}" + ("." if study.is_blinded else f", in arm {new.arm}."))
            tell(f"Next: rtbci run --rig RIG --participant {new.id} --out {args.folder}")
        case "status":
            tell(text.describe_status(read_study(args.folder)))
            for warning in misfiled_under(args.folder):
                tell(f"Warning: {warning}")
        case "unblind":
            study = actions.unblind(args.folder, args.reason, args.participant)
            tell(text.describe_arms(study, args.participant))
        case "log":
            tell(text.describe_log(read_study(args.folder)))
