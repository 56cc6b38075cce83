"""One live run on a virtual clock: the real amplifier, recorder, engine and journal."""

from contextlib import closing
from datetime import datetime
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pylsl

from rtbci.core.engine import Engine
from rtbci.display.headless import Headless
from rtbci.events import Marked, Seen
from rtbci.live.active_run import PreparedRun
from rtbci.live.between_runs_watch import BetweenRunsWatch
from rtbci.live.recorder import Recorder
from rtbci.live.stream import EventStream
from rtbci.messages import Feedback, Note, Samples
from rtbci.protocol.plan import make_plan
from rtbci.recording.entries import Header
from rtbci.recording.journal import Journal
from rtbci.recording.tables import rebuild
from rtbci.sources.base import EegSource
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.eeg.lsl.inlet import LslSettings
from tests.support import eeg_info, noise, short_protocol

EEG, RATE = noise(70), 250
BEGINS = 1000.0  # the virtual clock, as the source starts
START = BEGINS + 2.62  # about when the run starts
ALWAYS = {"signal": "mu_left", "above": 0, "sound": True}


class ScriptedSource(EegSource):
    """Sends chunks of five samples. `delay(time)` holds one up, and `spoil` changes its stamps."""

    info = eeg_info()

    def __init__(self, delay, spoil):
        self.time, self.deaf_until = BEGINS, 0.0
        self._delay, self._spoil, self._sent = delay, spoil, 0

    def measured_offset(self):
        return 0.0

    def pull(self, wanted, timeout):
        stamps = BEGINS + np.arange(self._sent, self._sent + 5) / RATE
        arrival = max(stamps[-1] + 0.002 + self._delay(stamps[-1] - START), self.deaf_until)
        if arrival > self.time + timeout:
            self.time += timeout + 1e-4
            return []
        self.time, self._sent = max(self.time + 1e-4, arrival), self._sent + 5
        return [Samples(self._spoil(stamps - START, stamps), EEG[self._sent - 5 : self._sent])]


def live_header(protocol, run, eeg, is_blinded=False):
    return Header(
        begun=datetime.now().astimezone(),
        participant="1",
        session="1",
        seed=0,
        protocol=protocol.model_dump(mode="json"),
        rig=None,
        run=run,
        agenda=[run.name],
        eeg=eeg,
        models={},
        is_live=True,
        is_blinded=is_blinded,
        environment={},
    )


def record(
    folder,
    monkeypatch,
    *,
    delay=None,
    spoil=None,
    events=(),
    is_blinded=False,
    repeat=8,
    protocol=None,
    devices=None,
    open_streams=lambda source, amplifier: [],
    defers=False,
):
    """Record a run of `3 * repeat` s. Each event is a time in the run, and what to do then."""
    source = ScriptedSource(delay or (lambda _: 0.0), spoil or (lambda _, stamps: stamps))
    monkeypatch.setattr(pylsl, "local_clock", lambda: source.time)
    protocol = protocol or short_protocol(runs__0__repeat=repeat, feedback__ball__reward=ALWAYS)
    run, amplifier = make_plan(protocol, "1", 0)[0], Amplifier(source, LslSettings(source="lsl"))
    seen = SimpleNamespace(source=source, sent=[], events=[], between=[])
    outlets = Mock(take_notes=list, publish=lambda each: seen.sent.append((source.time, each)))
    stream, display = EventStream(is_blinded), Headless()
    stream.listen(seen.events.append)
    stream.listen(lambda each: isinstance(each, Seen) and display.send(each.order), "participant")
    streams = open_streams(source, amplifier)
    inputs = SimpleNamespace(amplifier=amplifier, rois={}, streams=streams, outlets=outlets)
    between = SimpleNamespace(add=seen.between.append, failure="")
    watch = BetweenRunsWatch(None)
    seen.recorder = recorder = Recorder(inputs, Mock(), stream, between, None, watch)
    header = live_header(protocol, run, amplifier.info, is_blinded)
    engine, events = Engine(protocol, run, amplifier.info, defers=defers), list(events)

    def let_things_happen():
        while events and source.time >= START + events[0][0]:
            events.pop(0)[1](seen)

    with closing(Journal(folder / "run.xdf", header, protocol, source.time)) as journal:
        writer = SimpleNamespace(add=journal.add, failure="")
        let_things_happen()
        recorder.begin(PreparedRun(protocol, run, engine, writer, folder, devices))
        while recorder.has_run:
            assert source.time < START + 65, "the run does not end"
            let_things_happen()
            recorder.record()
            recorder.use_spare_time()
            for report in display.poll():
                recorder.take_report(report)
        journal.add(engine.result())
    seen.run = rebuild(folder)
    seen.feedback = [(time, each) for time, each in seen.sent if isinstance(each, Feedback)]
    seen.notes = [each for each in seen.events if isinstance(each, Note)]
    marked = (each for each in seen.events if isinstance(each, Marked))
    seen.chimes = np.array([each.time - START for each in marked if each.name == "sound/reward"])
    return seen
