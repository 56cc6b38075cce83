"""Run a simulated participant, who follows a session's cues with EEG, EMG and BOLD."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event

from rtbci.cli.options import read_whole_number
from rtbci.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--name", type=_name, default="rtbci-simulator", help="of the EEG stream (%(default)s)")
    add("--rate", type=_number(100, 10_000), default=250.0, help="of the EEG, in Hz (250)")
    add("--skill", type=_number(0, 1), default=0.8, help="from 0, for no response, to 1 (0.8)")
    add("--learning", type=_number(0, 1), help="share of the way to skill 1 a run (0)")
    add(
        "--learns-from",
        choices=("practice", "feedback"),
        default="practice",
        help="each run, or only feedback that follows their effort (practice)",
    )
    add("--hand", choices=("left", "right"), help="the affected one, for a phase like `attempt`")
    add("--alpha-peak", type=_number(6, 14), default=9.5, help="in Hz (9.5)")
    add("--emg", action="store_true", help="also send the arms' EMG, as NAME-emg")
    add("--helps", type=_number(0, 1), default=0.2, help="share of attempts with both arms (0.2)")
    add("--noise", type=_number(0, 100), default=1.0, help="as a multiple of the usual (1)")
    add("--seed", type=read_whole_number, default=0, help="of everything random (0)")
    add("--roi", type=_address, metavar="HOST:PORT", help="send ROI values to this address")
    add("--scanner", type=Path, metavar="FOLDER", help="lie in a scanner that exports to it")
    add("--tr", type=_number(0.05, 30), default=2.0, help="seconds per volume (2)")
    add("--no-eeg", action="store_true", help="send only the ROI values or volumes")
    add("--follow", type=_name, metavar="SOURCE_ID", help="the marker stream to take cues from")
    add("--network", action="store_true", help="let LSL reach other computers")


def main(args: argparse.Namespace) -> None:
    if args.scanner and args.roi:
        raise InputError("--scanner sends whole volumes. Leave out --roi.")
    if args.scanner and (args.emg or args.learns_from == "feedback"):
        raise InputError(
            "--emg and --learns-from feedback are not simulated in a scanner. Leave out --scanner."
        )
    if args.no_eeg and not (args.roi or args.emg or args.scanner):
        raise InputError("--no-eeg leaves nothing to send. Add --roi HOST:PORT, or leave it out.")

    from rtbci import lsl
    from rtbci.simulator.participant import trigger_stream
    from rtbci.simulator.person import Person, usual_learning
    from rtbci.simulator.process import Simulation, make_outputs, simulate

    if not args.network:
        lsl.stay_on_this_computer()
    lsl.silence_log()
    person = Person(
        skill=args.skill,
        learning=usual_learning(args.learns_from) if args.learning is None else args.learning,
        learns_from=args.learns_from,
        noise=args.noise,
        seed=args.seed,
        hand=args.hand,
        helps=args.helps,
        alpha_peak=args.alpha_peak,
    )
    simulation = Simulation(
        eeg_name=None if args.no_eeg else args.name,
        rate=args.rate,
        person=person,
        emg_name=f"{args.name}-emg" if args.emg else None,
        follow=args.follow,
        tr=args.tr,
        roi_address=args.roi,
        export_folder=args.scanner,
        trigger_name=trigger_stream(args.name),
    )
    outputs = make_outputs(simulation)
    with suppress(KeyboardInterrupt):
        print(f"Sending {' and '.join(filter(None, outputs))}. Ctrl-C stops.", flush=True)
        simulate(outputs, args.follow, Event(), on_found=_say_following)


def _say_following(source_id: str) -> None:
    print(f"Following the cues of {source_id}.", flush=True)


def _number(low: float, high: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        with suppress(ValueError):
            if low <= float(text) <= high:
                return float(text)
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from {low:g} to {high:g}")

    return read


def _name(text: str) -> str:
    if not text.strip() or "'" in text:  # LSL's queries put names in single quotes
        raise argparse.ArgumentTypeError("give a name that is not empty and has no apostrophe")
    return text


def _address(text: str) -> tuple[str, int]:
    from rtbci.sources.address import read_address

    try:
        address = read_address(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    if not address.port:
        raise argparse.ArgumentTypeError("nothing listens on port 0. Give the rig's port.")
    return address
