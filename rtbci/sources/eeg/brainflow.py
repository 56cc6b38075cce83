"""EEG from any board that BrainFlow drives: OpenBCI, Muse, g.tec Unicorn and others."""

import dataclasses
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace
from pydantic import Field

from rtbci.errors import InputError, require_extra, suggest
from rtbci.files.hints import Hints
from rtbci.lsl import now
from rtbci.messages import EegInfo, Marker, Samples
from rtbci.sources.base import EegSource, EegSourceSettings, SourceContext
from rtbci.sources.eeg.threaded import ThreadedSource
from rtbci.sources.reconnecting import LinkError
from rtbci.units import Duration
from rtbci.windows import unix_time

RECONNECT_SECONDS = 5.0  # BrainFlow does not report a lost board: it just has no more samples
_POLL_SECONDS = 0.002  # and it has no call that waits for them
_CONNECTION = {"serial_port", "mac_address", "serial_number", "ip_address", "ip_port", "other_info"}
# Of `package_num`, by how a board's name begins. A Ganglion adds 100 for another compression.
_COUNTER_PERIODS = {"cyton": 256, "ganglion": 100, "muse": 65_536}
_OTHER_COUNTERS = ("wifi", "athena")  # how their names end; these are learnt from the samples


class BrainFlowSettings(EegSourceSettings):
    """A BrainFlow board. BrainFlow's list of boards says which connection settings each needs."""

    board: str
    """BrainFlow's name for it, such as cyton, cyton_daisy, muse_2, unicorn or synthetic."""
    serial_port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: int = Field(default=0, ge=0, le=65535)
    ip_protocol: Literal["udp", "tcp"] | None = None
    other_info: str = ""
    wait: Duration = 30.0
    """How long to look for it."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        require_extra("brainflow", "brainflow", f"{context.where}: source brainflow")
        from brainflow.board_shim import BoardShim, BrainFlowInputParams, IpProtocolTypes

        BoardShim.disable_board_logger()
        boards = eeg_boards()
        name = self.board.casefold().replace("-", "_").replace(" ", "_").replace("_board", "")
        if name not in boards:
            raise InputError(
                f"{context.where}: BrainFlow has no EEG board '{self.board[:40]}'. "
                f"{suggest(name, boards)}"
            )
        parameters = BrainFlowInputParams()
        vars(parameters).update(self.model_dump(include=_CONNECTION))
        if self.ip_protocol:
            parameters.ip_protocol = IpProtocolTypes[self.ip_protocol.upper()].value
        # BrainFlow knows a connection by its settings, and a BoardShim that is collected as garbage
        # closes it. One left from an earlier check would so cut off a run. `read` closes it.
        shim = type("Board", (BoardShim,), {"__del__": lambda _: None})
        board = shim(boards[name], parameters)
        source = BrainFlowSource(name, board, BoardShim.get_board_descr(boards[name]))
        return source.open(self.wait, context)

    def complete_hints(self, hints: Hints) -> Hints:
        """A BrainFlow file does not say which board wrote it, and the rig does."""
        board = self.board if hints.board is None else hints.board
        return dataclasses.replace(super().complete_hints(hints), board=board)

    def correct(self, info: EegInfo) -> EegInfo:
        """Let `labels` name only the electrodes, which come first."""
        electrodes, settings = sum(info.is_eeg), self
        if self.labels is not None and len(self.labels) != len(info.labels):
            if len(self.labels) != electrodes:
                raise InputError(
                    f"{info.name} has {electrodes} electrodes, but the rig's `labels` names "
                    f"{len(self.labels)}. List every electrode, in order."
                )
            settings = self.model_copy(update={"labels": self.labels + info.labels[electrodes:]})
        return EegSourceSettings.correct(settings, info)


def eeg_boards() -> dict[str, int]:
    """Return the id of each board that has EEG channels, by name."""
    from brainflow.board_shim import BoardIds, BoardShim

    return {
        board.name.casefold().replace("_board", ""): board.value
        for board in BoardIds
        if board != BoardIds.NO_BOARD and BoardShim.get_board_descr(board).get("eeg_channels")
    }


def describe_board(name: str, description: dict[str, Any]) -> tuple[EegInfo, list[int]]:
    """Return the layout and each column's row: the electrodes, then all else but the stamps."""
    electrodes = description["eeg_channels"]
    names = description.get("eeg_names", "").split(",")
    labels = dict(zip(electrodes, names + [""] * len(electrodes), strict=False))
    for key, rows in description.items():
        if key.endswith("_channels"):
            for number, row in enumerate(rows, start=1):
                labels.setdefault(row, f"{key.removesuffix('_channels')}{number}")
        elif key.endswith("_channel") and key != "timestamp_channel":
            labels.setdefault(rows, key.removesuffix("_channel"))
    is_eeg = tuple(row in electrodes for row in labels)
    rate = float(description["sampling_rate"])
    info = EegInfo(name, (), rate, "float64", (1.0,) * len(labels), is_eeg)
    return replace(info, labels=tuple(labels.values())), list(labels)


class BrainFlowSource(ThreadedSource):
    """Polls the board on the source's own thread, and connects anew when it goes quiet."""

    advice = "Switch the board on, close other programs that use it, and check the rig's settings."

    def __init__(self, name: str, board: Any, description: dict[str, Any]) -> None:
        super().__init__(f"BrainFlow board '{name}'")
        self.board = board
        self._description = description
        if not name.endswith(_OTHER_COUNTERS):
            self.counter_period = _COUNTER_PERIODS.get(name.partition("_")[0])

    def measured_offset(self) -> float:
        return now() - unix_time()  # BrainFlow stamps in Unix time

    def read(self) -> None:
        from brainflow.exit_codes import BrainFlowError

        try:
            self.board.prepare_session()
            self.board.start_stream()
            self._follow()
        except BrainFlowError as error:
            raise LinkError(f"cannot be read ({error})") from error
        finally:
            with suppress(BrainFlowError):
                self.board.release_session()

    def _follow(self) -> None:
        info, rows = describe_board(self.name, self._description)
        last_arrival = now()
        while not self.closing.wait(_POLL_SECONDS):
            table = self.board.get_board_data()
            if table.size and self.accepts(info):
                last_arrival = now()
                stamps = table[self._description["timestamp_channel"]]
                self.put(Samples(stamps.copy(), np.ascontiguousarray(table[rows].T)))
                codes = table[self._description["marker_channel"]]
                for at in codes.nonzero()[0]:
                    self.put(Marker(float(stamps[at]), f"{codes[at]:.15g}"))
            elif now() - last_arrival > RECONNECT_SECONDS:
                raise LinkError("has gone quiet, and is being connected again")
