"""Parameters, outcomes and outputs in a study: enrolment, sham and blinding."""

import math
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

import rtbci
from rtbci.analysis.groups.curves import member_value
from rtbci.analysis.groups.members import gather
from rtbci.analysis.learning.records import read_records
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.decisions import PhaseOutcome
from rtbci.events import Opened, Values
from rtbci.live.plan import plan_session
from rtbci.live.stream import blind
from rtbci.messages import End, Samples, Start
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Header
from rtbci.recording.folders import new_run_folder
from rtbci.recording.journal import Journal
from rtbci.recording.tables import rebuild
from rtbci.results.overview import describe_columns
from rtbci.study import actions
from rtbci.study.database import read_study
from tests.protocol.ruled import ruled_fields
from tests.study.studies import REAL, SHAM, study_with, write_study
from tests.support import eeg_info, noise

OTHER = {"kind": "band_power", "derivation": "FC1", "band": "20-30 Hz", "window": "250 ms"}
FIELDS = ruled_fields(signals__tension=OTHER, outputs__glove__veto="tension > 4")


def record(study, participant, **parameters):
    """Record a session's run tick by tick, on noise of the participant's own."""
    with closing(plan_session(None, study, participant, None, parameters=parameters)) as plan:
        (run,), protocol, info = plan.runs, plan.protocol, eeg_info()
        header = Header(
            begun=datetime.now().astimezone(),
            participant=participant,
            session=plan.session,
            seed=plan.seed,
            protocol=protocol.model_dump(mode="json"),
            rig=None,
            run=run,
            agenda=[run.name],
            eeg=info,
            models={},
            is_live=False,
            environment={},
            sham=plan.sham_for(run),
            is_blinded=plan.is_blinded,
        )
    folder, scheduler = new_run_folder(plan.folder, run.name), PhaseScheduler(run, 0.0)
    engine = Engine(protocol, run, info, {}, header.sham)

    def follow(output):
        if isinstance(output, PhaseOutcome):
            scheduler.decide(output, output.stamp)

    with closing(Journal(folder / "run.xdf", header, protocol, 0.0)) as journal:
        driver, data, sent = (
            Driver(engine, journal.add, present=follow),
            noise(50, seed=plan.seed),
            0,
        )
        driver.feed(Start(0.0))
        while sent / 250 < scheduler.end:
            for phase, _ in scheduler.due(sent / 250):
                driver.feed(phase)
            rows = np.arange(sent, sent := sent + engine.samples_missing)
            driver.feed(Samples(rows / 250, data[rows]))
        driver.feed(End(rows[-1] / 250))
        journal.add(result := engine.result())
    return rebuild(folder), result, plan


def outcomes_by_side(result):
    names = {event.phase.place: event.phase.name for event in result.events}
    found = [(names[each.place], each.outcome) for each in result.decisions.outcomes]
    return [outcome for _, outcome in sorted(found, key=lambda each: each[0])]


@pytest.fixture(scope="module")
def yoked(tmp_path_factory):
    study = study_with(tmp_path_factory.mktemp("yoked"), [REAL, SHAM], FIELDS)
    return study, record(study, "01", hand="left"), record(study, "02", hand="right", distance="1")


def test_a_yoked_participant_has_the_donors_outcomes_whatever_their_own_target(yoked):
    _, (_, donor, _), (run, own, _) = yoked
    assert outcomes_by_side(own) == outcomes_by_side(donor)
    assert set(outcomes_by_side(own)) == {"hit", "miss", "timeout"}
    assert len(own.decisions.changes) > 5
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_sham_arms_device_follows_the_sham_and_its_veto_is_their_own(yoked):
    _, (real, donor, _), (run, own, _) = yoked

    def at_switches(run, result, column, cause):
        ticks = [each.tick - 1 for each in result.decisions.switches if each.ended_by == cause]
        assert len(ticks) > 2
        return run.signals[column][ticks]

    assert (at_switches(real, donor, "erd", None) < -0.1).all()
    assert not (at_switches(run, own, "erd", None) < -0.1).all()
    assert (at_switches(run, own, "tension", "veto") > 4).all()


def test_the_operator_does_not_watch_the_signals_that_would_tell_the_arm(yoked):
    *_, (_, _, plan) = yoked
    assert plan.hidden_columns == ["mu", "erd"]
    shown = blind(Values(0.0, (1.0, 2.0, 3.0), 0.0, 0.0), "operator", {0, 1})
    assert [math.isnan(value) for value in shown.values] == [True, True, False]
    columns = describe_columns(plan.protocol)
    opened = Opened("1", "1", "p", "r", eeg_info(), (), 8, columns, {}, (), (), True)
    charts = blind(opened, "operator", {0, 1}).columns.values()
    assert ["blinded" in each.about.waiting for each in charts] == [True, True, False]


@pytest.mark.parametrize("outcome", ["outcomes.hit", "parameters.distance", "erd.left"])
def test_what_the_sham_decides_is_no_outcome_of_a_study(tmp_path, outcome):
    with pytest.raises(rtbci.InputError, match="depends on the sham"):
        actions.create(write_study(tmp_path, FIELDS, outcome=outcome), tmp_path / "study")


def test_without_sham_decisions_are_measures_once_the_study_is_unblinded(tmp_path, cli):
    arms = {REAL: "real", SHAM: "real"}
    study = study_with(tmp_path, [REAL], FIELDS, arms=arms, outcome="parameters.distance")
    _, result, _ = record(study, "01", hand="left")

    def measured(key):
        sample = gather(study, read_records(study)[0])
        return member_value(sample.members[0], sample.measures[key].value)

    assert math.isnan(measured("outcomes.hit"))
    actions.unblind(study, "the end")
    assert measured("outcomes.hit") == outcomes_by_side(result).count("hit") / 20
    assert measured("parameters.distance") == float(result.decisions.given["distance"])
    assert cli("report", study)[0] == 0


def test_enrolment_gives_parameters_and_strata_to_each_other(tmp_path, cli):
    study = tmp_path / "study"
    actions.create(write_study(tmp_path, FIELDS, strata={"hand": ["left", "right"]}), study)
    for words, refusal in {
        "--set hand=left --set threshold=-30%": "",
        "--stratum hand=right": "",
        "--stratum hand=right --set hand=left": "hand is given twice",
        "--set hand=left --set treshold=1": "Did you mean 'threshold'",
        "--set hand=left --set threshold=1": "out of range",
    }.items():
        status, _, error = cli("study", "enrol", study, *words.split())
        assert (status, refusal in error) == (2 if refusal else 0, True), error
    enrolled = [(each.strata["hand"], each.parameters) for each in read_study(study).participants]
    assert enrolled == [
        ("left", {"hand": "left", "threshold": "-30%"}),
        ("right", {"hand": "right"}),
    ]
    with closing(plan_session(None, study, "01", None)) as plan:
        assert (plan.protocol.values["site"], plan.protocol.values["threshold"]) == ("C4", "-30%")
