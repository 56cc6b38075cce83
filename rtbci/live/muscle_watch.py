"""Tells the operator, once in a run, that the task comes with muscle.

It reads only the EEG and the phases, which are alike in every arm of a blinded study.
"""

import threading
from collections import deque
from collections.abc import Sequence
from queue import SimpleQueue

import numpy as np

from rtbci.arrays import Floats
from rtbci.events import BadChannels, EegReceived, Event, Marked, Opened, Request, Started
from rtbci.lsl import now
from rtbci.messages import EegInfo, Note, Phase
from rtbci.protocol.load import Protocol
from rtbci.protocol.roles import roles_of
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.looks import MuscleLooks
from rtbci.results.confounds.trials import Stretch, find_tasks

BATCH_SECONDS = 1.0
LONGEST_GAP_SECONDS = 600.0


class MuscleWatch:
    """A client of the session. The processing thread only collects events for a thread of ours."""

    def __init__(self, protocol: Protocol) -> None:
        self._tasks, self._roles = find_tasks(protocol), roles_of(protocol)
        self._present: Started | None = None  # as the processing thread knows it
        self._batch: list[Event] = []
        self._batch_time = -np.inf
        self._batches: SimpleQueue[list[Event] | None] = SimpleQueue()
        self._notes: deque[tuple[Started | None, str]] = deque()
        self._eeg: EegInfo | None = None
        self._bad: tuple[int, ...] = ()
        self._run: _WatchedRun | None = None
        self._thread = threading.Thread(target=self._work, name="muscle", daemon=True)
        self._thread.start()

    def send(self, event: Event) -> None:
        if isinstance(event, Started):
            self._present = event
        elif _ends_run(event):
            self._present = None
        if isinstance(event, EegReceived | Opened | Started | Phase | BadChannels | Marked):
            self._batch.append(event)
        if isinstance(event, EegReceived) and abs(event.time - self._batch_time) >= BATCH_SECONDS:
            self._batches.put(self._batch)
            self._batch, self._batch_time = [], event.time

    def poll(self) -> Sequence[Request]:
        # One that comes after its run would enter another journal. The run's verdict tests anew.
        found = [self._notes.popleft() for _ in range(len(self._notes))]
        return [Note(now(), text) for run, text in found if run and run is self._present]

    def close(self) -> None:
        """Return once every event so far has been handled."""
        self._batches.put(self._batch)
        self._batches.put(None)
        self._thread.join()

    def _work(self) -> None:
        while (batch := self._batches.get()) is not None:
            try:
                for event in batch:
                    self._take(event)
                if self._run and (text := self._run.look()):
                    self._tell(text)
            except Exception as error:  # the run matters more than this test of it
                self._tell(
                    f"The watch for muscle has stopped for this run ({error!r}). The recording "
                    "goes on, and is tested for muscle when the run ends."
                )

    def _tell(self, text: str) -> None:
        self._notes.append((self._run.started if self._run else None, text))
        self._run = None

    def _take(self, event: Event) -> None:
        match event:
            # In a scanner these samples are not cleaned yet, so the test waits for the run's end.
            case Opened() if not (event.eeg.clean or event.eeg.is_clock):
                self._eeg = event.eeg
            case BadChannels():
                self._bad = event.columns
            # A localizer asks for real movement, and enters no verdict.
            case Started() if self._eeg and self._roles.get(event.run.name) != "localizer":
                self._run = _WatchedRun(self._eeg, self._tasks, event)
            case Marked() if _ends_run(event):
                self._run = None
            case Phase() if self._run:
                self._run.phases.append(event)
            case EegReceived() if self._run:
                self._run.add(event, self._bad)


def _ends_run(event: Event) -> bool:
    return isinstance(event, Marked) and event.name.startswith("run/end/")


class _WatchedRun:
    def __init__(self, eeg: EegInfo, tasks: frozenset[str], started: Started) -> None:
        self.started = started
        self.phases: list[Phase] = []
        self._eeg, self._maker = eeg, FrameMaker(eeg)
        self._looks = MuscleLooks(self._maker, tasks, started.run.trials)
        self._count = 0
        # An amplifier's clock drifts, so once a batch we note when a sample was taken.
        self._times: list[float] = []
        self._seconds: list[float] = []
        self._newest: float | None = None

    def add(self, chunk: EegReceived, bad: tuple[int, ...]) -> None:
        eeg = self._eeg
        samples: Floats = np.frombuffer(chunk.data, eeg.dtype).reshape(-1, len(eeg.labels))
        first = chunk.time - (len(samples) - 1) / eeg.rate
        if self._newest is not None and first - self._newest > eeg.max_step:
            lost = round(min(first - self._newest, LONGEST_GAP_SECONDS) * eeg.rate) - 1
            self._maker.add(np.broadcast_to(np.nan, (lost, len(eeg.labels))))
            self._count += lost
        if not self._times or first > self._times[-1] + BATCH_SECONDS:
            self._times.append(first)
            self._seconds.append(self._count / eeg.rate)
        self._maker.add(samples, bad)
        self._count += len(samples)
        self._newest = chunk.time

    def look(self) -> str:
        if not (self.phases and self._times):
            return ""
        edges = np.array([phase.onset for phase in self.phases] + [0.0])
        edges[-1] = edges[-2] + self.phases[-1].duration
        edges += np.interp(edges, self._times, np.subtract(self._seconds, self._times))
        names, bounds = [phase.name for phase in self.phases], edges.tolist()
        phases = list(map(Stretch, names, bounds, bounds[1:]))
        return self._looks.look(phases, self._count / self._eeg.rate)
