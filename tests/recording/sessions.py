"""Writes the journals that a live session would, without waiting for any."""

from contextlib import closing
from datetime import UTC, datetime

import numpy as np

from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.messages import ClockOffset, End, Samples, Start
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Header
from rtbci.recording.folders import new_run_folder
from rtbci.recording.journal import Journal
from rtbci.recording.tables import rebuild
from tests.support import eeg_info, noise

START = 500.0


def header_of(protocol, run, **changes):
    fields = {
        "begun": datetime(2026, 3, 1, 12, tzinfo=UTC),
        "participant": "01",
        "session": "01",
        "seed": 0,
        "protocol": protocol.model_dump(mode="json"),
        "rig": None,
        "run": run,
        "agenda": [run.name],
        "eeg": eeg_info(),
        "models": {},
        "is_live": True,
        "environment": {},
    }
    return Header(**fields | changes)


def record(parent, protocol, run, pause=None, lost=(), reason="", is_killed=False, **header):
    """Record a run into a new folder. `pause` is when the operator pauses, and goes on."""
    folder = new_run_folder(parent, run.name)
    journal = Journal(folder / "run.xdf", header_of(protocol, run, **header), protocol, START)
    engine, scheduler = Engine(protocol, run, eeg_info()), PhaseScheduler(run, START)
    driver = Driver(engine, journal.add)
    phases = []
    if pause:
        phases += scheduler.due(START + pause[0])
        scheduler.pause()
        phases += scheduler.due(START + pause[1])
        scheduler.go_on(START + pause[1])
    phases += scheduler.due(np.inf)
    data = noise(scheduler.end - START)
    kept = np.delete(np.arange(len(data)), list(lost))
    inputs = [Start(START), ClockOffset(0.0, 7.0), *(phase for phase, _ in phases)]
    samples = Samples(START - 7.0 + kept / 250, data[kept])
    for message in (*inputs, samples, End(scheduler.end, reason)):
        driver.feed(message)
    journal.add(engine.result())
    with closing(journal.file if is_killed else journal):  # a kill comes in the questions
        journal.flush(to_disk=False)
    return folder if is_killed else rebuild(folder).folder
