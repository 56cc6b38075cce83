"""Finds the LSL streams and serial ports in reach, and writes a first rig for one of them."""

import threading

import pylsl
from msgspec import Struct

from rtbci.errors import InputError, require_extra, suggest
from rtbci.sources.eeg.brainflow import eeg_boards
from rtbci.sources.eeg.lsl.first_rig import quoted, rig_text
from rtbci.sources.eeg.lsl.streams import (
    StreamInfo,
    describe_stream,
    full_description,
    streams_in_reach,
)

MOST_FOUND = 200
# BrainFlow cannot list what is plugged in, and opening a port could disturb another device.
SERIAL_BOARDS = ("cyton", "cyton_daisy", "ganglion", "freeeeg32", "freeeeg128")
# By USB vendor and product. Other devices use these chips too, so it is only a first choice.
_LIKELY_BOARDS = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}
_searching = threading.Lock()  # so that many pages make no more traffic than one


class Stream(Struct, frozen=True):
    uid: str
    name: str
    type: str
    channels: int
    rate: float  # 0 for markers
    host: str
    can_be_eeg: bool


class Port(Struct, frozen=True):
    device: str
    description: str
    likely_board: str | None


class InReach(Struct, frozen=True):
    streams: list[Stream]
    ports: list[Port]
    boards: list[str]  # those that a serial port can have
    notes: list[str]  # why something could not be listed


def search() -> InReach:
    """This takes about a second, so call it off the server's loop."""
    streams = [
        Stream(
            s.uid(),
            s.name(),
            s.type(),
            s.channel_count(),
            s.nominal_srate(),
            s.hostname(),
            _fits(s),
        )
        for s in _streams()[:MOST_FOUND]
    ]
    notes, ports, boards = [], [], []
    try:
        ports = serial_ports()
        boards = _serial_boards()
    except InputError as error:
        notes.append(str(error))
    return InReach(streams, ports, boards, notes)


def serial_ports() -> list[Port]:
    """List the ports that the system knows, without opening any."""
    require_extra("serial", "serial", "Listing serial ports")
    from serial.tools.list_ports import comports

    try:
        found = sorted(comports(), key=lambda port: port.device)[:MOST_FOUND]
    except OSError as error:
        raise InputError(f"The serial ports cannot be listed: {error}. Search again.") from error
    return [
        Port(p.device, p.description.removeprefix("n/a"), _LIKELY_BOARDS.get((p.vid, p.pid)))
        for p in found
    ]


def rig_for_stream(uid: str) -> str:
    in_reach = _streams()
    if (stream := next((each for each in in_reach if each.uid() == uid), None)) is None:
        raise InputError("That stream has gone. Start its program, and search again.")
    described = full_description(stream)
    describe_stream(described)  # refuses what cannot be EEG
    return rig_text(described, in_reach)


def rig_for_board(board: str, port: str) -> str:
    if not board:
        raise InputError(f"{port[:80]}: no board is chosen. Choose the one that is on this port.")
    if board not in (boards := _serial_boards()):
        raise InputError(f"'{board[:40]}' is no board for a serial port. {suggest(board, boards)}")
    from brainflow.board_shim import BoardShim

    about = BoardShim.get_board_descr(eeg_boards()[board])
    names = about.get("eeg_names", "C3,C4,...").replace(",", ", ")
    lines = [
        "format: 1",
        "name: our-lab",
        "",
        "inputs:",
        "  eeg:",
        f"    # {len(about['eeg_channels'])} channels at {about['sampling_rate']} Hz.",
        "    source: brainflow",
        f"    board: {board}",
        f"    serial_port: {quoted(port)}",
        "    # The board cannot know where its electrodes are. Name them all, in order:",
        f"    # labels: [{names}]",
        "    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz",
        "",
        "display: {screen: 0, fullscreen: true}  # screens count from 0",
    ]
    return "\n".join(lines) + "\n"


def _streams() -> list[StreamInfo]:
    with _searching:
        found = streams_in_reach()
    others = (each for each in found if not each.source_id().startswith("rtbci-session"))
    return sorted(others, key=lambda stream: (not _fits(stream), stream.name()))


def _fits(stream: StreamInfo) -> bool:
    return bool(stream.nominal_srate() > 0 and stream.channel_format() != pylsl.cf_string)


def _serial_boards() -> list[str]:
    require_extra("brainflow", "brainflow", "A rig for a board")
    known = eeg_boards()
    return [board for board in SERIAL_BOARDS if board in known]
