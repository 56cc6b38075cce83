"""Run a simulated participant, who follows a session's cues with EEG and BOLD."""

import argparse
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread
from typing import TYPE_CHECKING

from rtbci.cli.options import read_whole_number
from rtbci.errors import InputError
from rtbci.process.parent_pipe import take_parent_pipe

if TYPE_CHECKING:
    from rtbci.simulator.participant import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--name", type=_name, default="rtbci-simulator", help="of the EEG stream (%(default)s)")
    add("--rate", type=_number(100, 10_000), default=250.0, help="of the EEG, in Hz (250)")
    add("--skill", type=_number(0, 1), default=0.8, help="from 0, for no response, to 1 (0.8)")
    add("--learning", type=_number(0, 1), default=0.0, help="share of the way to skill 1 a run (0)")
    add("--noise", type=_number(0, 100), default=1.0, help="as a multiple of the usual (1)")
    add("--seed", type=read_whole_number, default=0, help="of everything random (0)")
    add("--roi", type=_address, metavar="HOST:PORT", help="send ROI values to this address")
    add("--scanner", type=Path, metavar="FOLDER", help="lie in a scanner that exports to it")
    add("--tr", type=_number(0.05, 30), default=2.0, help="seconds per volume (2)")
    add("--no-eeg", action="store_true", help="send ROI values only")
    add("--follow", type=_name, metavar="SOURCE_ID", help="the marker stream to take cues from")
    add("--network", action="store_true", help="let LSL reach other computers")
    add("--with-parent", action="store_true", help=argparse.SUPPRESS)


def main(args: argparse.Namespace) -> None:
    if args.scanner and (args.no_eeg or args.roi):
        raise InputError("--scanner sends EEG and whole volumes. Leave out --no-eeg and --roi.")
    if args.no_eeg and not args.roi:
        raise InputError("--no-eeg leaves nothing to send. Add --roi HOST:PORT, or leave it out.")
    stop = Event()
    if args.with_parent:
        # Ctrl-C reaches the whole process group, and the parent still needs data as it winds up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        Thread(target=_stop_when_stdin_closes, args=(stop,), daemon=True).start()

    from threadpoolctl import threadpool_limits

    from rtbci import lsl
    from rtbci.simulator.participant import take_part

    if not args.network:
        lsl.stay_on_this_computer()
    lsl.silence_log()
    outputs = _in_scanner(args) if args.scanner else _at_desk(args)
    # Idle BLAS threads spin, and would take a core from the session.
    with suppress(KeyboardInterrupt), threadpool_limits(1):
        if not args.with_parent:
            print(f"Sending {' and '.join(outputs)}. Ctrl-C stops.", flush=True)
        take_part(list(outputs.values()), args.follow, stop)


def _at_desk(args: argparse.Namespace) -> dict[str, "Output"]:
    from rtbci.simulator.eeg import SimulatedEeg
    from rtbci.simulator.participant import send_volumes, stream_eeg
    from rtbci.simulator.scanner import Scanner

    outputs: dict[str, Output] = {}
    if not args.no_eeg:
        eeg = SimulatedEeg(args.rate, args.skill, args.noise, args.seed, args.learning)
        what = f"EEG as '{args.name}' ({len(eeg.info.labels)} channels, {args.rate:g} Hz)"
        outputs[what] = partial(stream_eeg, eeg, args.name)
    if args.roi:
        scanner = Scanner(args.tr, args.skill, args.noise, args.seed, args.learning)
        what = f"ROI values to {args.roi[0]}:{args.roi[1]} (every {args.tr:g} s of a run)"
        outputs[what] = partial(send_volumes, scanner, args.roi)
    return outputs


def _in_scanner(args: argparse.Namespace) -> dict[str, "Output"]:
    from rtbci.simulator.eeg import SimulatedEeg
    from rtbci.simulator.export import ExportFolder
    from rtbci.simulator.head import SimulatedHead
    from rtbci.simulator.magnet import Acquired, Magnet
    from rtbci.simulator.participant import export, scan, trigger_stream

    eeg = SimulatedEeg(args.rate, args.skill, args.noise, args.seed, args.learning)
    magnet = Magnet(eeg, args.tr, args.noise, args.seed)
    folder = ExportFolder(args.scanner, SimulatedHead(args.tr, args.noise, args.seed), args.tr)
    volumes: SimpleQueue[Acquired] = SimpleQueue()
    streams = f"EEG as '{args.name}' ({args.rate:g} Hz), markers as '{trigger_stream(args.name)}'"
    files = f"volumes to {args.scanner} (every {args.tr:g} s of a run)"
    return {
        streams: partial(scan, magnet, args.name, volumes),
        files: partial(export, folder.write, volumes),
    }


def _stop_when_stdin_closes(stop: Event) -> None:
    with suppress(OSError):
        pipe = take_parent_pipe()
        while os.read(pipe, 1024):
            pass
    stop.set()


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
    from rtbci.sources.base import read_address

    try:
        address = read_address(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    if not address.port:
        raise argparse.ArgumentTypeError("nothing listens on port 0. Give the rig's port.")
    return address
