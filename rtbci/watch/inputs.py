"""Joins the faults that are found with the signals that read those inputs."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.messages import EegInfo, InputFault, KnownFaults, Note
from rtbci.watch.dependence import Dependence
from rtbci.watch.finder import STEP_SECONDS, FaultFinder
from rtbci.watch.log import FaultLog


class InputWatch:
    """Tells each buffer whether its input can be used, and the operator why not.

    Buffers `enrol` while the signals are built, and then the engine calls `start`. For each block
    it calls `take`, `judge`, and after the feedback `examine`. Between runs, `follow` does all
    three. It has no clock and does no I/O.
    """

    def __init__(self, eeg: EegInfo, update_rate: float) -> None:
        self.eeg = eeg
        self._longest_block = math.ceil(eeg.rate * max(1 / update_rate, STEP_SECONDS)) + 1
        # Windows are judged after the feedback, unless the next tick is too long in coming.
        self._is_urgent = 1 / update_rate > STEP_SECONDS
        self._readers: list[Dependence] = []
        self._donors: Mapping[int, Sequence[int]] = {}
        self._seen: dict[InputFault, int] | None = None
        self._faults: dict[InputFault, int] = {}
        self._stopping: set[InputFault] = set()
        self.log = FaultLog(eeg)
        self.causes: list[str] = []  # of the faults that stop a signal in this block
        self.found_since: int | None = None  # the start of what stops a signal from this block on

    def enrol(self, weights: Floats) -> Dependence:
        self._readers.append(reader := Dependence(weights))
        return reader

    def start(self, electrodes: Collection[int]) -> None:
        read = {column for reader in self._readers for column in reader.columns}
        self.finder = FaultFinder(self.eeg, self._longest_block, electrodes, read, read)

    def resume(self, known: KnownFaults) -> None:
        self.finder.resume(known)
        self.log.told = known.faults

    def replace(self, donors: Mapping[int, Sequence[int]]) -> None:
        """Stop watching the channels that are marked bad, and follow their donors instead."""
        self._donors, self._seen = donors, None
        self.finder.ignore(donors)
        for reader in self._readers:
            reader.replace(donors)

    def take(self, recorded: Floats) -> None:
        self.finder.take(recorded)

    def judge(self, cleaned: Floats | None) -> None:
        """Decide which buffers can use the block. `cleaned` is None if the cleaning failed."""
        self.finder.judge_size(cleaned)
        if self._is_urgent:
            self.finder.examine()
        self.found_since = None
        if self.finder.faults is not self._seen:
            self._seen = self.finder.faults
            self._tell_readers()
        self.log.update(self._faults, self._stopping, self.finder.count)

    def examine(self) -> None:
        self.finder.examine()

    def _tell_readers(self) -> None:
        faults, found = self.finder.faults, []
        earlier, self._faults, self._stopping = self._faults, dict(faults), set()
        for reader in self._readers:
            own = reader.stopped_by(faults)
            for column in reader.cancelled:
                own.append(fault := InputFault("replaced", (column,)))
                self._faults[fault] = earlier.get(fault, self.finder.count - 1)
            since = min((self._faults[fault] for fault in own), default=None)
            if since is not None and reader.faulty_since is None:
                found.append(since)
            reader.faulty_since = since
            self._stopping.update(own)
        self.found_since = min(found, default=None)
        self.causes = sorted({fault.cause for fault in self._stopping})

    def doubts(self, reader: Dependence) -> bool:
        """Say whether the newest samples look like the start of a fault that concerns a reader."""
        return bool(reader.stopped_by(self.finder.doubts()))

    def follow(self, data: NDArray[Any]) -> None:
        """Watch samples that belong to no run. Nothing cleans them of a scanner's artefacts."""
        for start in range(0, len(data), self.finder.step):
            samples = data[start : start + self.finder.step].astype(np.float64)
            self.take(samples)
            self.judge(None if self.eeg.clean else samples)
            self.examine()

    def take_notes(self, time: float) -> list[Note]:
        return self.log.take_notes(time, self._donors)
