"""Check a protocol and print its timeline. With a rig, also test all that a session needs."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.cli.options import add_display, add_protocol, add_seed, add_set

if TYPE_CHECKING:
    from rtbci.rig import Rig


def add_arguments(parser: ArgumentParser) -> None:
    add_protocol(parser)
    parser.add_argument("--rig", help="a file, or a shipped rig's name")
    parser.add_argument("--participant", default="01", metavar="ID", help="whose plan to show")
    parser.add_argument(
        "--session", default="01", metavar="ID", help="which session's plan to show (default: 01)"
    )
    add_set(parser, "the protocol's, or the first option")
    add_seed(parser, "from the participant and session")
    parser.add_argument("--full", action="store_true", help="list every phase")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="whose disk to check (default: .)"
    )
    add_display(parser, "window, with a warning if it or the sound is missing")
    parser.add_argument(
        "--test-outputs",
        action="store_true",
        help="switch each of the rig's devices on for a second, without asking",
    )


def _ask(question: str) -> bool:
    """Only a person at a terminal can consent."""
    from rtbci.printing import are_terminals

    if not are_terminals(sys.stdin, sys.stdout):
        return False
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _load_rig(name: str) -> "Rig":
    from rtbci.rig import load_rig  # with its sources and outputs, which a protocol does not need

    return load_rig(name)


def main(args: Namespace) -> None:
    from rtbci.errors import InputError
    from rtbci.printing import tell
    from rtbci.protocol.cues import shared_target_warnings, unreachable_target_warnings
    from rtbci.protocol.load import load_protocol
    from rtbci.protocol.plan import default_seed, make_plan
    from rtbci.protocol.rule_checks import cut_short_warnings
    from rtbci.protocol.timeline import describe_plan
    from rtbci.recording.folders import clean_ids
    from rtbci.recording.model_supply import starting_classifiers

    protocol = load_protocol(args.protocol).with_values(args.set, "--set")
    rig = _load_rig(args.rig) if args.rig else None
    if args.test_outputs and not rig:
        raise InputError("--test-outputs: the devices are a rig's. Add --rig.")
    starting_classifiers(protocol, {}, {})  # raises if one does not fit
    participant, session = clean_ids(args.participant, args.session)
    seed = default_seed(participant, session) if args.seed is None else args.seed
    plan = make_plan(protocol, participant, seed)
    tell("\n".join(describe_plan(protocol, plan, args.full)))
    for find in (shared_target_warnings, unreachable_target_warnings, cut_short_warnings):
        for warning in find(protocol):
            tell(f"\nWarning: {warning}")
    if rig:
        from rtbci.live.checks.rig import check_rig, tabulate
        from rtbci.preflight.findings import enforce

        tell(f"\nRig {rig.name}")
        seconds = sum(run.duration for run in plan)
        consent = (lambda question: True) if args.test_outputs else _ask
        findings = check_rig(protocol, rig, args.display, args.out, seconds, consent)
        tell(tabulate(findings))
        enforce(findings)
