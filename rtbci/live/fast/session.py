"""Records a planned session's runs one after another, into an ordinary session folder."""

from collections.abc import Iterator
from contextlib import closing
from datetime import datetime

import numpy as np

from rtbci.classifiers.client import Classifiers
from rtbci.core.engine import Engine
from rtbci.errors import InputError, listing
from rtbci.live.fast.body import Body
from rtbci.live.fast.run import FastRun
from rtbci.live.plan import SessionPlan
from rtbci.messages import Note
from rtbci.preflight.region_filters import RegionFilters, seconds_needed
from rtbci.protocol.plan import planned_anew
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import new_run_folder
from rtbci.recording.journal import Journal
from rtbci.recording.model_supply import models_after
from rtbci.recording.order import next_order
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.rig import Rig

BREAK_SECONDS = 2.0  # before each run, so that the last one's effort has faded
NOTICE = "Simulated faster than real time: no person, screen or device took part."


def run_fast(rig: Rig, plan: SessionPlan) -> Iterator[Run]:
    """Yield each run once it is saved. No question is asked, and no device is touched."""
    protocol, models, order = plan.protocol, plan.models, plan.highest_order
    if protocol.roi_inputs:
        raise InputError(
            f"protocol '{protocol.name}' has the fMRI input {listing(protocol.roi_inputs)}, which "
            "is simulated only in real time. Run it in real time."
        )
    body, environment = Body(rig, plan), describe_environment()
    before = body.rest(seconds_needed(protocol)).data.astype(np.float64)
    filters = RegionFilters(protocol).filters(body.info, before)
    for index, planned in enumerate(plan.runs):
        body.rest(BREAK_SECONDS)
        run = planned_anew(protocol, planned, plan.seed)
        sham, begun = plan.sham_for(run), datetime.now().astimezone()
        header = Header(
            begun=begun,
            order=(order := next_order(begun, order)),
            participant=plan.participant,
            session=plan.session,
            seed=plan.seed,
            language=plan.language,
            protocol=protocol.model_dump(mode="json"),
            rig=rig.model_dump(mode="json"),
            run=run,
            agenda=[each.name for each in plan.runs[index:]],
            eeg=body.info,
            models=models | filters,
            sham=sham,
            is_live=False,
            is_blinded=plan.is_blinded,
            environment=environment,
        )
        with one_blas_thread():
            engine = Engine(protocol, run, body.info, header.models, sham)
            folder = new_run_folder(plan.folder, run.name)
            with closing(Journal(folder / JOURNAL_NAME, header, protocol, body.time)) as journal:
                for text in (NOTICE, *plan.run_warnings):
                    journal.add(Note(body.time, text))
                with Classifiers(engine.classifiers) as own:
                    result = FastRun(run, engine, journal, body, plan.is_blinded, own).play()
        body.person.remember(body.brain.skill)
        recorded = rebuild(folder)
        models = models_after(protocol, run, result, folder)
        protocol = protocol.with_values(result.decisions.given if result.decisions else {})
        yield recorded
