"""Drives the engine from recordings."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

from rtbci.cleaning.cleaner import READY_NEWS
from rtbci.core.conductor import Conductor
from rtbci.core.engine import Engine, Outcome
from rtbci.live.model_supply import models_after
from rtbci.live.replay_inputs import Tape
from rtbci.live.viewer import Viewer
from rtbci.messages import (
    ClockOffset,
    End,
    Input,
    Job,
    JobDone,
    Marker,
    Note,
    Phase,
    Samples,
    SourceMarker,
    Start,
)
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import new_run_folder
from rtbci.recording.journal import Journal, rows_of
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.rig import Rig

CHUNK_SECONDS = 4.0


def replay_tape(
    protocol: Protocol,
    tape: Tape,
    out: Path,
    seed: int,
    models: dict[str, Model],
    rig: Rig | None,
    viewer: Viewer | None,
    advance: Callable[[int], None],
) -> tuple[Run, dict[str, Model]]:
    """Replay one recording into a new folder. Also return the models for the next."""
    models = models | tape.source_filters
    header = Header(
        begun=datetime.now().astimezone(),
        participant="",
        session="",
        seed=seed,
        protocol=protocol.model_dump(mode="json"),
        rig=rig.model_dump(mode="json") if rig else None,
        run=tape.run,
        agenda=[tape.run.name],
        eeg=tape.eeg,
        models=models,
        is_live=False,
        environment=describe_environment(),
    )
    name = re.sub(r"\.[^.]*(\.gz)?$", "", tape.recording.path.name)
    if tape.recording.path.name == JOURNAL_NAME:
        name = re.sub(r"^[0-9]+-", "", tape.recording.path.resolve().parent.name) or name
    folder = new_run_folder(out, name[:80])
    journal = Journal(folder / JOURNAL_NAME, header, protocol, tape.start)
    with closing(journal), one_blas_thread():
        player = _Player(Engine(protocol, tape.run, tape.eeg, models), journal, viewer)
        outcome = player.play(tape, advance)
    run = rebuild(folder)
    if viewer and viewer.was_stopped:
        return run, {}
    return run, models_after(protocol, tape.run, outcome, folder)


class _Player:
    def __init__(self, engine: Engine, journal: Journal, viewer: Viewer | None) -> None:
        self._engine = engine
        self._journal = journal
        self._viewer = viewer

    def play(self, tape: Tape, advance: Callable[[int], None]) -> Outcome:
        for warning in tape.warnings:
            self._journal.add(Note(tape.start, warning))
        self._announce_phases(tape)
        self._feed(self._play_samples(tape, advance))
        self._journal.add(outcome := self._engine.outcome())
        return outcome

    def _announce_phases(self, tape: Tape) -> None:
        self._feed(Start(tape.start))
        self._feed(ClockOffset(tape.start, 0.0))
        conductor = Conductor(tape.run, tape.start)
        for phase, _ in conductor.due(math.inf):
            self._feed(phase)
            if phase.onset < tape.start + tape.duration:
                self._journal.add(Marker(phase.onset, phase.name))
        self._feed(Phase("", conductor.end, 0.0))

    def _play_samples(self, tape: Tape, advance: Callable[[int], None]) -> End:
        volumes, period, last = deque(tape.volumes), 1 / tape.eeg.rate, tape.start
        markers = deque(tape.recording.markers if tape.eeg.clean else ())
        for chunk in tape.recording.chunks(math.ceil(CHUNK_SECONDS * tape.eeg.rate)):
            for samples in self._tick_by_tick(chunk):
                time = float(samples.stamps[-1])
                if self._viewer and not self._viewer.wait_until(time):
                    return End(last, "stopped with Escape")
                # The newest sample's period ends at the tick's time.
                while volumes and volumes[0].time <= time + 1.5 * period:
                    self._feed(volumes.popleft())
                while markers and markers[0].time <= time + period:
                    marker = markers.popleft()
                    self._feed(SourceMarker(marker.time, marker.name))
                self._feed(samples)
                for news in self._engine.take_news():
                    if news != READY_NEWS:  # a replay's notes are shown as warnings
                        self._journal.add(Note(time, news))
                last = time
            self._journal.flush(to_disk=False)
            advance(len(chunk.stamps))
        for volume in volumes:
            self._feed(volume)  # too late for any tick, but part of the record
        short_by = tape.run.duration - tape.duration
        is_short = short_by > max(tape.eeg.max_step, 1.5 * period)
        return End(last, f"the recording ends {short_by:.1f} s too soon" if is_short else "")

    def _tick_by_tick(self, chunk: Samples) -> Iterator[Samples]:
        """Cut at ticks, so that a job's result or a volume enters at the same one every time."""
        start = 0
        while start < len(chunk.stamps):
            stop = start + self._engine.samples_missing
            yield Samples(chunk.stamps[start:stop], chunk.data[start:stop])
            start = stop

    def _feed(self, message: Input) -> None:
        self._journal.add(message)
        jobs = []
        for output in self._engine.step(message):
            if isinstance(output, Job):
                jobs.append(output)
                continue
            for row in rows_of(output):
                self._journal.add(row)
            if self._viewer:
                self._viewer.present(output)
        for job in jobs:
            self._feed(JobDone(job.signal, job.number, job.work()))
