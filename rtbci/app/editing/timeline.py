"""A protocol's plan as the numbers that the page draws: runs, their phases, and sample trials."""

from collections.abc import Sequence
from itertools import groupby

from msgspec import Struct

from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedPhase, PlannedRun, default_seed, make_plan
from rtbci.protocol.trials import conditions_of
from rtbci.scenes import Stimulus

PARTICIPANT, SESSION = "01", "01"  # whose order and durations are drawn
MOST_SPANS = 400  # in a run's bar: narrower ones could not be seen
MOST_TRIALS = 4  # of one run, drawn in detail
MOST_PHASES = 24  # of such a trial


class Span(Struct, frozen=True):
    name: str
    duration: float
    is_open: bool


class Phase(Struct, frozen=True):
    name: str
    duration: float
    range: tuple[float, float]
    until: dict[str, str]
    after: tuple[str, ...]  # the outcomes that it waits for
    stimuli: tuple[Stimulus, ...]


class Trial(Struct, frozen=True):
    values: dict[str, str]
    phases: list[Phase]
    more_phases: int


class Run(Struct, frozen=True):
    name: str
    duration: float
    trials: int
    can_end_early: bool
    feedback: str | None
    train: tuple[str, ...]
    ask: tuple[str, ...]
    spans: list[Span]  # the first of them, in a long run
    variants: list[Trial]
    more_variants: int


def timeline_of(protocol: Protocol) -> list[Run]:
    plan = make_plan(protocol, PARTICIPANT, default_seed(PARTICIPANT, SESSION))
    return [_run(protocol, run) for run in plan]


def _run(protocol: Protocol, run: PlannedRun) -> Run:
    first: dict[tuple[str, ...], list[PlannedPhase]] = {}
    for _, group in groupby(run.phases, key=lambda phase: phase.trial):
        phases = list(group)
        first.setdefault(tuple(phases[0].values.values()), phases)
    return Run(
        name=run.name,
        duration=run.duration,
        trials=run.phases[-1].trial or 0,
        can_end_early=any(phase.is_open or phase.outcomes for phase in run.phases),
        feedback=run.feedback,
        train=run.train,
        ask=run.ask,
        spans=[Span(p.name, p.duration, p.is_open) for p in run.phases[:MOST_SPANS]],
        variants=[_trial(protocol, run, first[key]) for key in sorted(first)[:MOST_TRIALS]],
        more_variants=max(0, len(first) - MOST_TRIALS),
    )


def _trial(protocol: Protocol, run: PlannedRun, planned: Sequence[PlannedPhase]) -> Trial:
    written = protocol.trials[protocol.run_settings(run.name).trial].phases
    phases = []
    for each in planned[:MOST_PHASES]:
        settings = written[each.step or 0]
        until = {name: rule.text for name, rule in conditions_of(settings, each.values).items()}
        limits = settings.duration.low, settings.duration.high
        phases.append(Phase(each.name, each.duration, limits, until, each.outcomes, each.stimuli))
    return Trial(planned[0].values, phases, len(planned) - len(phases))
