"""Sessions of a simulated participant, recorded without a clock."""

from datetime import UTC, datetime, timedelta

import numpy as np

from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.messages import End, Job, Samples, Start
from rtbci.protocol.plan import make_plan
from rtbci.recording.entries import Header
from rtbci.recording.folders import new_run_folder, session_folder
from rtbci.recording.journal import Journal, records_of
from rtbci.recording.model_supply import models_after
from rtbci.recording.tables import rebuild
from rtbci.simulator.eeg import SimulatedEeg
from tests.support import short_protocol


def brief_protocol(**changes):
    """Twelve trials a hand, just long enough for the simulated participant to respond."""
    epochs = {"phases": ["left", "right"], "from": "0.75 s", "to": "1.75 s"}
    brief = {
        "update_rate": "1 Hz",
        "signals__skill__channels": ["C3", "C4", "CP1", "CP2"],
        "signals__skill__classes": epochs,
        "signals__skill__rest": epochs | {"from": "-1 s", "to": "0 s"},
        "trials__imagine__phases__0__duration": "2 s",
        "trials__imagine__phases__1__duration": "2 s",
        "runs__0__repeat": 12,
    }
    return short_protocol(**brief | changes)


def record_session(out, protocol, session, skills, participant="01", extras=()):
    """Record a run for each skill. `extras` are further records for each journal."""
    plan, models = make_plan(protocol, participant, session), {}
    parent = session_folder(out, participant, f"{session:02d}")
    for index, (run, skill) in enumerate(zip(plan, skills, strict=False)):
        eeg = SimulatedEeg(skill=skill, seed=100 * session + index)
        phases = [phase for phase, _ in PhaseScheduler(run, 0.0).due(np.inf)]
        for phase in phases:
            eeg.set_cue(phase.name, phase.onset)
        data = eeg.take(round(run.duration * eeg.info.rate))
        stamps = np.arange(len(data)) / eeg.info.rate
        header = Header(
            begun=datetime(2026, 3, 2, 10, tzinfo=UTC) + timedelta(session, minutes=10 * index),
            participant=participant,
            session=f"{session:02d}",
            seed=session,
            protocol=protocol.model_dump(mode="json"),
            rig=None,
            run=run,
            agenda=[run.name],
            eeg=eeg.info,
            models=models,
            is_live=False,
            environment={},
        )
        folder = new_run_folder(parent, run.name)
        journal = Journal(folder / "run.xdf", header, protocol, 0.0)
        engine = Engine(protocol, run, eeg.info, models)
        for message in (Start(0.0), *phases, Samples(stamps, data), End(stamps[-1])):
            journal.add(message)
            for output in engine.step(message):
                for row in () if isinstance(output, Job) else records_of(output):
                    journal.add(row)
        for record in (*extras, outcome := engine.result()):
            journal.add(record)
        journal.close()
        rebuild(folder)
        models = models_after(protocol, run, outcome, folder)
    return parent
