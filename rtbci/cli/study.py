"""Plan and create a study, enrol and allocate participants, and unblind."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import add_set
from rtbci.errors import require_extra

_ACTIONS = {
    "power": "Simulate how many participants and sessions a study file's analysis needs.",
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
        if name in ("power", "create"):
            each.add_argument("file", metavar="FILE", help="a study file, or `example`")
        else:
            each.add_argument("folder", type=Path, metavar="DIR", help="the study's folder")
    _add_power_arguments(parsers["power"])
    parsers["create"].add_argument(
        "--out", dest="folder", required=True, type=Path, metavar="DIR", help="the study's folder"
    )
    parsers["enrol"].add_argument("--participant", metavar="ID", help="default: the next number")
    parsers["enrol"].add_argument(
        "--stratum", action="append", default=[], metavar="FACTOR=LEVEL", help="once for each"
    )
    add_set(parsers["enrol"], "the protocol's")
    parsers["unblind"].add_argument("--reason", required=True, metavar="TEXT", help="for the log")
    parsers["unblind"].add_argument(
        "--participant", metavar="ID", help="in an emergency: show this one's arm, and no other"
    )


def _add_power_arguments(parser: ArgumentParser) -> None:
    add, either = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="for the results and their page")
    effect = "the difference between the arms, in standard deviations of the outcome"
    either("--effect", type=float, metavar="D", help=effect)
    either("--difference", type=float, metavar="X", help="the same in its unit, with --pilot")
    add("--pilot", type=Path, metavar="DIR", help="recordings that tell how the outcome varies")
    dropout = "who leave before the outcome (default: 0)"
    add("--dropout", type=float, default=0.0, metavar="PERCENT", help=dropout)


def _power(args: Namespace) -> list[str]:
    for module in ("jinja2", "matplotlib", "pandas", "statsmodels"):
        require_extra(module, "report", "`rtbci study power`")
    from rtbci.api.study_power import study_power
    from rtbci.recording.environment import one_blas_thread

    with one_blas_thread():
        results, page = study_power(
            args.file, args.out, args.effect, args.difference, args.pilot, args.dropout
        )
    lines = list(page.findings)
    if sentence := results["preregistration"]:
        lines.append(f"For the preregistration: {sentence}")
    return [*lines, f"The report is {args.out / 'report.html'}."]


def main(args: Namespace) -> None:
    from rtbci.printing import tell
    from rtbci.recording.ownership import misfiled_under
    from rtbci.study import actions, text
    from rtbci.study.database import read_study

    match args.action:
        case "power":
            tell("\n".join(_power(args)))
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
