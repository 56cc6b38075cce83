"""One recorded protocol in sentences: its trials, signals, artefact limits and feedback."""

from collections.abc import Iterator, Sequence

from rtbci.analysis.learning.records import RunRecord
from rtbci.computation import Computation
from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings, describe_feedback
from rtbci.protocol.load import Protocol
from rtbci.protocol.timeline import signal_delays
from rtbci.report.methods_rules import as_described, describe_parameters, describe_rules
from rtbci.signals.base import describe_signal
from rtbci.wording import joined, plain_number, span, typeset_units

_REFERENCES = {
    "average": "the common average",
    "laplacian": "a small Laplacian",
    "large_laplacian": "a large Laplacian",
}


def describe_protocol(runs: Sequence[RunRecord]) -> list[str]:
    protocol = as_described(runs)
    return [
        *describe_parameters(runs),
        *_describe_trials(runs),
        *describe_processing(protocol),
        *describe_signals(protocol),
        *describe_feedback_given(runs),
        *describe_rewards(runs),
        *describe_rules(runs),
    ]


def describe_processing(protocol: Protocol) -> Iterator[str]:
    if not protocol.has_eeg:
        yield f"Signals were computed causally {protocol.update_rate:g} times a second."
        return
    reference = protocol.reference
    name = _REFERENCES.get(reference[0], f"the mean of {joined(reference)}") if reference else ""
    yield (
        f"EEG {f'was re-referenced to {name}' if name else 'kept its recorded reference'}, "
        f"and signals were computed causally {protocol.update_rate:g} times a second."
    )
    if protocol.computation >= Computation.SECOND:
        yield "Dead, railed, bridged and shorted inputs, and impossible values, were left out."
    if protocol.artefacts is None:
        yield "No artefacts were rejected online."
        return
    limits = protocol.artefacts.model_dump(mode="json")
    rules = {
        "amplitude": "peak-to-peak amplitude exceeded {amplitude}",
        "muscle": "the RMS at {muscle_band} exceeded {muscle}",
        "potato": "the Riemannian potato's z-score at {potato_band} exceeded {potato}",
        "amplitude_rise": "peak-to-peak amplitude exceeded {amplitude_rise:g} times its median at "
        "the run's start",
        "muscle_rise": "the RMS at {muscle_band} exceeded {muscle_rise:g} times its median at the "
        "run's start",
    }
    used = " or ".join(text.format(**limits) for key, text in rules.items() if limits[key])
    where = joined(limits["channels"] or ["the channels in use"])
    when = typeset_units(used)
    what = "Data were rejected, and feedback went neutral,"
    if protocol.artefacts.rejects == "feedback":
        what = "Feedback went neutral, though the data were kept,"
    yield f"{what} when {when} on any of {where}."


def describe_signals(protocol: Protocol) -> Iterator[str]:
    for name, signal in protocol.signals.items():
        yield f"The signal {name} was {typeset_units(describe_signal(signal).methods)}."


def describe_feedback_given(runs: Sequence[RunRecord]) -> Iterator[str]:
    protocol, used = as_described(runs), _feedback_used(runs)
    delays, owners = signal_delays(protocol), protocol.columns()
    if not used:
        yield "No feedback was given."
    for name, feedback in used.items():
        axes = [
            f"{axis.signal} (start {plain_number(axis.start)}, target {_target(axis)}, "
            f"algorithmic delay {1000 * delays[owners[axis.signal]]:,.0f} ms)"
            for axis in feedback.axes().values()
        ]
        kind = describe_feedback(feedback).methods
        kind = kind if _any_presented(runs) else f"computed but not presented ({kind})"
        yield f"Feedback{f' {name}' if len(used) > 1 else ''} was {kind}, driven by {joined(axes)}."


def _target(axis: Axis) -> str:
    if not isinstance(axis.target, dict):
        return plain_number(axis.target)
    return joined(f"{plain_number(each)} during {phase}" for phase, each in axis.target.items())


def describe_rewards(runs: Sequence[RunRecord]) -> Iterator[str]:
    for feedback in _feedback_used(runs).values():
        if (reward := feedback.reward) is None:
            continue
        limit = plain_number(reward.threshold or 0.0)
        if reward.share:
            limit = (
                f"a threshold adapted to be passed {100 * reward.share:g} % of the last "
                f"{reward.memory:g} s"
            )
        how = f"{'with a chime ' if reward.sound else ''}was given"
        side = "above" if reward.wants_high else "below"
        rule = f"{feedback.rewarded_signal()} was {side} {limit}"
        yield (
            f"A reward {how if _any_presented(runs) else 'was counted'} while "
            f"{typeset_units(reward.when.text) if reward.when else rule}"
            + (f", once that had held for {1000 * reward.hold:g} ms." if reward.hold else ".")
        )


def _any_presented(runs: Sequence[RunRecord]) -> bool:
    return any(run.was_presented for run in runs)


def _feedback_used(runs: Sequence[RunRecord]) -> dict[str, FeedbackSettings]:
    names = {run.header.run.feedback for run in runs if run.header.run}
    return {name: each for name, each in as_described(runs).feedback.items() if name in names}


def _describe_trials(runs: Sequence[RunRecord]) -> Iterator[str]:
    plans = [run.header.run for run in runs if run.header.run]
    durations: dict[str, list[float]] = {}
    for phase in (phase for plan in plans for phase in plan.phases):
        durations.setdefault(phase.name, []).append(phase.duration)
    if not durations:
        return
    counts = [len({phase.trial for phase in plan.phases} - {None}) for plan in plans]
    open_ = {phase.name for plan in plans for phase in plan.phases if phase.is_open}
    phases = joined(
        f"{name} ({'up to ' if name in open_ else ''}{span(each)} s)"
        for name, each in durations.items()
    )
    trials = f"{span(counts)} trials, with " if all(counts) else ""
    verb = "had" if all(run.is_complete for run in runs) else "were planned to have"
    yield f"Runs {verb} {trials}the phases {phases}."
