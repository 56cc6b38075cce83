"""One run in a closed loop: cues and levels go to the participant, and samples to the engine."""

import heapq

from rtbci.classifiers.client import Classifiers
from rtbci.core.engine import Engine, RunResult
from rtbci.core.scheduler import PhaseScheduler
from rtbci.decisions import PhaseOutcome
from rtbci.live.fast.body import Body
from rtbci.messages import ClockOffset, Computed, End, Feedback, Marker, Start, StreamOffset
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.driver import OfflineDriver
from rtbci.recording.journal import Journal
from rtbci.simulator.learner import watched_level

WRITE_SECONDS = 10.0


class FastRun:
    """Does what a live run does, in the same order, with the samples as its only clock."""

    def __init__(
        self,
        run: PlannedRun,
        engine: Engine,
        journal: Journal,
        body: Body,
        is_blinded: bool,
        classifiers: Classifiers,
    ) -> None:
        self._run, self._engine, self._journal, self._body = run, engine, journal, body
        self._scheduler = PhaseScheduler(run, body.time)
        self._driver = OfflineDriver(engine, journal.add, self._present, classifiers)
        self._cues: list[tuple[float, int, str]] = []  # a heap, with a phase before its stimuli
        feedback = engine.protocol.feedback.get(run.feedback or "")
        self._level_names = feedback.level_names() if feedback else ()
        # As in a live run, a marker that would tell an outcome is left out of a blinded study.
        self._unmarked = {phase.name for phase in run.phases if phase.outcomes and is_blinded}

    def play(self) -> RunResult:
        body, feed, rate = self._body, self._driver.feed, self._body.info.rate
        start = written = body.time
        feed(Start(start))
        feed(ClockOffset(start, 0.0))
        for other in body.info.others:
            feed(StreamOffset(other.name, start, 0.0))
        self._journal.add(Marker(start, f"run/start/{self._run.name}"))
        while (left := (self._scheduler.end - body.time) * rate) >= 0.5:
            count = int(min(self._engine.samples_missing, left + 0.5))
            time = body.time + (count - 1) / rate
            self._keep_schedule(time)
            for samples in body.emg_until(time):
                feed(samples)
            feed(body.eeg.next(count))
            for note in self._engine.take_notes(time):
                self._journal.add(note)
            if time > written + WRITE_SECONDS:
                written = time
                self._journal.flush(to_disk=False)
        end = Marker(self._scheduler.end, f"run/end/{self._run.name}")
        body.hear(end.name, end.time)
        self._journal.add(end)
        feed(End(body.time - 1 / rate, ""))
        self._journal.add(result := self._engine.result())
        return result

    def _keep_schedule(self, time: float) -> None:
        for phase, scene in self._scheduler.due(time):
            self._driver.feed(phase)
            if phase.name not in self._unmarked:
                self._journal.add(Marker(phase.onset, phase.name))
            heapq.heappush(self._cues, (phase.onset, 0, phase.name))
            for stimulus in scene.stimuli:
                heapq.heappush(self._cues, (phase.onset + stimulus.at, 1, stimulus.marker))
        while self._cues and self._cues[0][0] <= time:
            onset, _, marker = heapq.heappop(self._cues)
            self._body.hear(marker, onset)

    def _present(self, output: Computed) -> None:
        if isinstance(output, Feedback):
            self._body.brain.see(watched_level(self._level_names, output.levels), output.stamp)
        elif isinstance(output, PhaseOutcome):
            self._scheduler.decide(output, now=output.stamp)
