"""Replays a recording through the engine, at once or on a display at a chosen speed."""

import dataclasses
import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from rtbci.classifiers.client import Classifiers
from rtbci.core.engine import Engine, RunResult
from rtbci.core.scheduler import LEAD_SECONDS, PhaseScheduler
from rtbci.decisions import PhaseOutcome
from rtbci.display.base import Display
from rtbci.display.presenter import Presenter
from rtbci.errors import RtbciError
from rtbci.files.markers import PAUSE_MARKER
from rtbci.lsl import now
from rtbci.messages import (
    ClockOffset,
    Computed,
    End,
    Marker,
    Note,
    Phase,
    Samples,
    SourceMarker,
    Start,
    StreamOffset,
)
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import planned_anew
from rtbci.recompute.inputs import ReplayInput
from rtbci.recompute.sampled import StreamFeed
from rtbci.recording.baseline_supply import check_baselines_for, up_to_date
from rtbci.recording.driver import OfflineDriver
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import new_run_folder
from rtbci.recording.journal import Journal
from rtbci.recording.model_supply import models_after
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.rig import Rig
from rtbci.scenes import Failed, Key, Scene

CHUNK_SECONDS = 4.0


class ReplayViewer:
    """Slows a replay down to `speed` times real time, and shows it on a display."""

    def __init__(
        self, display: Display, protocol: Protocol, replayed: ReplayInput, speed: float
    ) -> None:
        self._display = display
        self._speed = speed
        self._presenter = Presenter(display.send, protocol, replayed.run, speed)
        self._scenes: deque[Scene] = deque()
        self._start = replayed.start
        self._origin = now() + 0.3
        self.was_stopped = False

    def wait_until(self, stamp: float) -> bool:
        """Wait for the moment of this timestamp. Return False if the viewer has had enough."""
        while self._scenes and self._scenes[0].onset <= stamp + LEAD_SECONDS:
            self._display.send(self._at_speed(self._scenes.popleft()))
        time.sleep(max(self._local(stamp) - now(), 0.0))
        for report in self._display.poll():
            if isinstance(report, Failed):
                raise RtbciError(f"the display failed: {report.reason}")
            self.was_stopped |= isinstance(report, Key) and report.name == "escape"
        return not self.was_stopped

    def add(self, scene: Scene) -> None:
        self._scenes.append(scene)

    def present(self, output: Computed, protocol: Protocol) -> None:
        self._presenter.follow(protocol)
        self._presenter.present(output, due=now())

    def _local(self, stamp: float) -> float:
        return self._origin + (stamp - self._start) / self._speed

    def _at_speed(self, scene: Scene) -> Scene:
        speed = self._speed
        stimuli = tuple(
            replace(each, at=each.at / speed, duration=each.duration and each.duration / speed)
            for each in scene.stimuli
        )
        return Scene(self._local(scene.onset), scene.duration / speed, stimuli, scene.phase)


def replay_input(
    protocol: Protocol,
    replayed: ReplayInput,
    out: Path,
    seed: int,
    models: dict[str, Model],
    rig: Rig | None,
    viewer: ReplayViewer | None,
    advance: Callable[[int], None],
) -> tuple[Run, dict[str, Model], Protocol]:
    """Replay one recording into a new folder. Also return the models and protocol for the next."""
    if not replayed.schedule.is_fixed:
        replayed = dataclasses.replace(replayed, run=planned_anew(protocol, replayed.run, seed))
    check_baselines_for(protocol, [replayed.run.name], models)
    models = up_to_date(protocol, models) | replayed.source_filters
    name = re.sub(r"\.[^.]*(\.gz)?$", "", replayed.recording.path.name)
    if replayed.recording.path.name == JOURNAL_NAME:
        name = re.sub(r"^[0-9]+-", "", replayed.recording.path.resolve().parent.name) or name
    folder = new_run_folder(out, name[:80])
    with one_blas_thread():
        engine = Engine(protocol, replayed.run, replayed.eeg, models)
    result = replay_into(folder, engine, replayed, seed, models, rig, viewer, advance)
    run = rebuild(folder)
    if viewer and viewer.was_stopped:
        return run, {}, protocol
    after = protocol.with_values(result.decisions.given if result.decisions else {})
    return run, models_after(protocol, replayed.run, result, folder), after


def replay_into(
    folder: Path,
    engine: Engine,
    replayed: ReplayInput,
    seed: int,
    models: dict[str, Model],
    rig: Rig | None,
    viewer: ReplayViewer | None,
    advance: Callable[[int], None],
) -> RunResult:
    """Take a new engine through the recording, and write nothing but its journal."""
    protocol = engine.protocol
    header = Header(
        begun=datetime.now().astimezone(),
        participant="",
        session="",
        seed=seed,
        protocol=protocol.model_dump(mode="json"),
        rig=rig.model_dump(mode="json") if rig else None,
        run=replayed.run,
        agenda=[replayed.run.name],
        eeg=replayed.eeg,
        models=models,
        is_live=False,
        environment=describe_environment(),
    )
    journal = Journal(folder / JOURNAL_NAME, header, protocol, replayed.start)
    with closing(journal), one_blas_thread(), Classifiers(engine.classifiers) as classifiers:
        return _Player(engine, journal, viewer, replayed, classifiers).play(advance)


class _Player:
    """Feeds one recording to an engine, in the order in which a live run would have."""

    def __init__(
        self,
        engine: Engine,
        journal: Journal,
        viewer: ReplayViewer | None,
        replayed: ReplayInput,
        classifiers: Classifiers,
    ) -> None:
        self._engine, self._journal = engine, journal
        self._viewer, self._replayed = viewer, replayed
        self._scheduler = PhaseScheduler(replayed.run, replayed.start, replayed.schedule.is_fixed)
        self._has_outcome = False  # that the schedule has yet to follow
        self._feed = OfflineDriver(engine, journal.add, self._present, classifiers).feed

    def play(self, advance: Callable[[int], None]) -> RunResult:
        start = self._replayed.start
        for warning in self._replayed.warnings:
            self._journal.add(Note(start, warning))
        self._feed(Start(start))
        self._feed(ClockOffset(start, 0.0))
        for stream in self._replayed.streams:
            self._feed(StreamOffset(stream.name, start, 0.0))
        self._announce_phases()
        self._feed(self._play_samples(advance))
        self._journal.add(result := self._engine.result())
        return result

    def _present(self, output: Computed) -> None:
        if isinstance(output, PhaseOutcome) and not self._scheduler.is_over:
            self._scheduler.decide(output, now=output.stamp)
            self._has_outcome = True
        if self._viewer:
            self._viewer.present(output, self._engine.protocol)

    def _announce_phases(self) -> None:
        """Give the engine every phase up to the next one whose length is open."""
        replayed, self._has_outcome = self._replayed, False
        committed = self._scheduler.due(math.inf)
        phases = [phase for phase, _ in committed]
        breaks = [Phase("", replayed.start + time, 0.0) for time in replayed.schedule.breaks]
        inner = [each for each in breaks if phases[0].onset < each.onset <= phases[-1].onset]
        for phase in sorted([*inner, *phases], key=lambda phase: phase.onset):
            self._feed(phase)
            if phase.onset < replayed.start + replayed.duration:
                self._journal.add(Marker(phase.onset, phase.name or PAUSE_MARKER))
        if self._scheduler.is_over:
            self._feed(Phase("", self._scheduler.end, 0.0))
        if self._viewer:
            for _, scene in committed:
                self._viewer.add(scene)

    def _play_samples(self, advance: Callable[[int], None]) -> End:
        replayed = self._replayed
        volumes, period, last = deque(replayed.volumes), 1 / replayed.eeg.rate, replayed.start
        markers = deque(replayed.recording.markers if replayed.eeg.clean else ())
        feeds = [StreamFeed(stream, replayed.start) for stream in replayed.streams]
        for chunk in replayed.recording.chunks(math.ceil(CHUNK_SECONDS * replayed.eeg.rate)):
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
                for arrived in (each for feed in feeds for each in feed.until(time + period)):
                    self._feed(arrived)
                self._feed(samples)
                if self._has_outcome:
                    self._announce_phases()
                for note in self._engine.take_notes(time):
                    if note.level == "warning":  # a replay's notes are shown as warnings
                        self._journal.add(note)
                last = time
            self._journal.flush(to_disk=False)
            advance(len(chunk.stamps))
        for volume in volumes:
            self._feed(volume)  # too late for any tick, but part of the record
        short_by = self._scheduler.end - replayed.start - replayed.duration
        is_short = short_by > max(replayed.eeg.max_step, 1.5 * period)
        when = f"{short_by:.1f} s too soon" if self._scheduler.is_over else "before the last trial"
        too_soon = f"the recording ends {when}" if is_short else ""
        return End(last, replayed.schedule.ended_early or too_soon)

    def _tick_by_tick(self, chunk: Samples) -> Iterator[Samples]:
        """Cut at ticks, so that a job's result or a volume enters at the same one every time."""
        start = 0
        while start < len(chunk.stamps):
            stop = start + self._engine.samples_missing
            yield Samples(chunk.stamps[start:stop], chunk.data[start:stop])
            start = stop
