"""Small studies, and runs recorded for them without a clock."""

from datetime import datetime
from itertools import count, islice

import numpy as np

from rtbci.computation import LATEST
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.messages import End, Job, Samples, Start
from rtbci.protocol.plan import make_plan
from rtbci.recording.contents import read_contents
from rtbci.recording.entries import Header, Stream
from rtbci.recording.folders import new_run_folder, session_folder
from rtbci.recording.journal import Journal, records_of
from rtbci.recording.reader import JournalReader
from rtbci.recording.tables import rebuild
from rtbci.scenes import Answer
from rtbci.study import actions
from rtbci.study.allocation import arm_sequence
from rtbci.study.design import StudyDesign
from rtbci.study.sessions import open_session
from tests.support import eeg_info, noise, short_fields, write_yaml

# Names that nothing else would print.
REAL, SHAM = "Zanzibar", "Quetzal"
TARGET = 0.5


def protocol_fields(**changes):
    fields = short_fields(**changes)
    del fields["signals"]["skill"]
    return fields


def design_fields(**changes):
    arms = {REAL: "real", SHAM: "yoked"}
    return {"format": 1, "name": "trial", "arms": arms, "sessions": {"01": "p.yaml"}} | changes


def write_study(folder, protocol=None, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    write_yaml(folder / "p.yaml", protocol or protocol_fields())
    return write_yaml(folder / "study.yaml", design_fields(**changes))


def study_with(folder, order, protocol=None, **changes):
    """Create a study whose participants 01, 02, … are in these arms."""
    design = StudyDesign.model_validate(design_fields(**changes))
    seeds = (f"seed-{number}" for number in count())
    seed = next(s for s in seeds if list(islice(arm_sequence(design, s, {}), len(order))) == order)
    actions.create(write_study(folder, protocol, seed=seed, **changes), folder / "study")
    for _ in order:
        actions.enrol(folder / "study", None, [])
    return folder / "study"


def planned(study, participant, session=None):
    opened = open_session(study, participant, session)
    return opened, make_plan(opened.protocol, opened.order_key, opened.seed)


def record(
    study,
    participant,
    session=None,
    index=0,
    hole=None,
    pause_at=None,
    erd=None,
    said=(),
    computation=LATEST,
):
    """Record a run of noise that is the participant's own. `hole` is a slice of lost samples.

    `erd` is the share of amplitude that the left channels lose in `right`. `said` has answers.
    """
    opened, plan = planned(study, participant, session)
    run, info = plan[index], eeg_info()
    sham = opened.sham_for(run)
    scheduler, phases = PhaseScheduler(run, 0.0), []
    if pause_at:
        phases += scheduler.due(pause_at)
        scheduler.pause()
        phases += scheduler.due(np.inf)
        scheduler.go_on(phases[-1][0].onset + 1.5)
    phases += scheduler.due(np.inf)
    data = noise(scheduler.end, seed=int(participant))
    if erd is not None:
        data = noise(scheduler.end, seed=[opened.seed, index])
        for phase in (each for each in run.phases if each.name == "right"):
            first, last = (
                round(t * info.rate) for t in (phase.onset, phase.onset + phase.duration)
            )
            data[first:last, :2] *= 1 - erd
    if hole:
        data[hole] = np.nan
    stamps = np.arange(len(data)) / info.rate
    header = Header(
        begun=datetime.now().astimezone(),
        participant=participant,
        session=opened.session,
        seed=opened.seed,
        protocol=opened.protocol.model_dump(mode="json"),
        rig=None,
        run=run,
        agenda=[run.name],
        eeg=info,
        models={},
        is_live=False,
        environment={},
        sham=sham,
    )
    folder = new_run_folder(session_folder(study, participant, opened.session), run.name)
    protocol = opened.protocol.computed_by(computation)
    journal = Journal(folder / "run.xdf", header, protocol, 0.0)
    engine = Engine(protocol, run, info, {}, sham)
    for message in (Start(0.0), *(p for p, _ in phases), Samples(stamps, data), End(stamps[-1])):
        journal.add(message)
        for output in engine.step(message):
            for row in () if isinstance(output, Job) else records_of(output):
                journal.add(row)
    journal.add(engine.result())
    for question, value in dict(said).items():
        journal.add(Answer(stamps[-1], question, value))
    journal.close()
    return rebuild(folder)


def levels_of(run):
    """Return what the display was told, with a row for each tick."""
    return read_contents(JournalReader(run.journal))[0].table(Stream.LEVELS)[:, 1:]


def by_phase(run, values):
    """Cut a value for each tick into phases, keyed by name and how many of it came before."""
    names, phases = np.array(run.phase), {}
    cuts = np.flatnonzero(names[1:] != names[:-1]) + 1
    for name, part in zip(names[np.r_[0, cuts]], np.split(values, cuts), strict=True):
        if name:
            phases[name, sum(key[0] == name for key in phases)] = part
    return phases


def ticks_that_follow(recipient, donor, column="eeg_lat"):
    """Assert that the recipient's ball is the donor's wherever both have one. Return how often."""
    shown = by_phase(recipient, levels_of(recipient)[:, 0])
    given = by_phase(donor, donor.signals[column] / TARGET)
    assert shown.keys() == given.keys()
    pairs = np.array([pair for key in shown for pair in zip(shown[key], given[key], strict=False)])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    np.testing.assert_array_equal(pairs[:, 0], pairs[:, 1])
    return len(pairs)
