"""A plan as text for `rtbci check`, and the signals' delays, which reports also give."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rtbci.errors import listing
from rtbci.protocol.checks import signal_order
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.protocol.trials import conditions_of
from rtbci.scenes import Question, Stimulus
from rtbci.wording import counted

TRIALS_SHOWN = 2
HAEMODYNAMIC_SECONDS = 5.0  # by which BOLD follows the neurons


def describe_plan(protocol: Protocol, plan: Sequence[PlannedRun], in_full: bool) -> Iterator[str]:
    yield f"{protocol.name}: {protocol.description}".rstrip(": ")
    yield f"Signals at {protocol.update_rate:g} Hz: {', '.join(protocol.signals) or 'none'}"
    yield from _describe_delays(protocol)
    yield from _describe_parameters(protocol)
    yield from (f"Output {name}: {rule.text}" for name, rule in protocol.outputs.items())
    for number, run in enumerate(plan, start=1):
        trials = run.phases[-1].trial or 0
        feedback = f"feedback {run.feedback}" if run.feedback else "no feedback"
        at_most = "at most " * any(phase.is_open for phase in run.phases)
        contents = f"{at_most}{_clock(run.duration)}, {counted(trials, 'trial')}, {feedback}"
        training = f", then trains {' and '.join(run.train)}" if run.train else ""
        yield f"\nRun {number}: {run.name}, {contents}{training}"
        if run.instructions:
            yield f'  "{run.instructions}"'
        shown = [phase for phase in run.phases if in_full or (phase.trial or 0) <= TRIALS_SHOWN]
        width = max(len(phase.name) for phase in shown)
        yield from (
            _describe_phase(phase, width) + _describe_ends(protocol, run, phase) for phase in shown
        )
        if len(shown) < len(run.phases):
            counts = Counter(phase.name for phase in run.phases)
            yield "       ...  in all " + ", ".join(f"{n} {name}" for name, n in counts.items())
        yield from (_describe_question(protocol.questions[name].order(name)) for name in run.ask)
    yield f"\n{len(plan)} run(s), {_clock(sum(run.duration for run in plan))} without the breaks."


def signal_delays(protocol: ProtocolFields) -> dict[str, float]:
    """Return the seconds by which each signal lags its input, along its slowest chain."""
    delays: dict[str, float] = {}
    for name, reads in signal_order(protocol).items():
        roi = protocol.roi_inputs.get(protocol.input_of(name))
        own = protocol.signals[name].delay(roi.tr if roi else 0.0)
        delays[name] = own + max((delays[other] for other in reads), default=0.0)
    return delays


def signal_lags(protocol: ProtocolFields) -> dict[str, float]:
    """Return the seconds by which each signal follows the brain: its delay, and that of BOLD."""
    lags = signal_delays(protocol)
    for name in bold_signals(protocol):
        lags[name] += HAEMODYNAMIC_SECONDS
    return lags


def bold_signals(protocol: ProtocolFields) -> list[str]:
    """Return the signals that read an ROI input, by themselves or through other signals."""
    found: list[str] = []
    for name, reads in signal_order(protocol).items():
        if protocol.input_of(name) in protocol.roi_inputs or any(each in found for each in reads):
            found.append(name)
    return found


def _describe_delays(protocol: Protocol) -> Iterator[str]:
    delays, owners = signal_delays(protocol), protocol.columns()
    for name, feedback in protocol.feedback.items():
        columns = [*(axis.signal for axis in feedback.axes().values()), feedback.rewarded_signal()]
        signals = dict.fromkeys(owners[column] for column in columns)
        parts = [f"{_span(delays[signal])} ({signal})" for signal in signals]
        # A value is held, or glided to, for one tick.
        text = f"{' and '.join(parts)}, plus up to {_span(1 / protocol.update_rate)} between ticks"
        if feedback.reward and feedback.reward.hold:
            text += f"; a reward waits {_span(feedback.reward.hold)} more"
        yield f"Algorithmic delay of feedback {name}: {text}"


def _describe_parameters(protocol: Protocol) -> Iterator[str]:
    for name, value in protocol.values.items():
        each = protocol.parameters[name]
        remarks = {
            f"a session needs --set {name}=, with one of {listing(each.options or ())}": (
                name in protocol.missing
            ),
            f"by {each.by}": each.by,
            f"until run {each.measure and each.measure.run} measures it": each.measure,
            f"a staircase within {each.range}": each.staircase,
            f"the operator may set it within {each.range}": each.live,
            "it is used nowhere": not (
                protocol.places_of(name) or name in (p.by for p in protocol.parameters.values())
            ),
        }
        own = "; ".join(remark for remark, applies in remarks.items() if applies)
        yield f"Parameter {name} = {each.shown(value)}" + (f" ({own})" if own else "")


def _describe_ends(protocol: Protocol, run: PlannedRun, phase: PlannedPhase) -> str:
    text = f"; only after {' or '.join(phase.outcomes)}" if phase.outcomes else ""
    if not phase.is_open:
        return text
    settings = protocol.trials[protocol.run_settings(run.name).trial].phases[phase.step or 0]
    conditions = conditions_of(settings, phase.values).items()
    return f"{text}; until " + " or ".join(f"{name} ({each.text})" for name, each in conditions)


def _span(seconds: float) -> str:
    return f"{1e3 * seconds:.0f} ms" if seconds < 1 else f"{round(seconds, 2):g} s"


def _describe_phase(phase: PlannedPhase, width: int) -> str:
    stimuli = ", ".join(map(_describe_stimulus, phase.stimuli)) or "blank"
    return f"  {phase.onset:8.2f} s  {phase.name:{width}}  {phase.duration:6.2f} s  {stimuli}"


def _describe_stimulus(stimulus: Stimulus) -> str:
    text = f'{stimulus.kind} "{stimulus.content}"' if stimulus.content else stimulus.kind
    text += f" at {stimulus.at:g} s" if stimulus.at else ""
    text += f" after {' or '.join(stimulus.outcomes)}" if stimulus.outcomes else ""
    return text + (f" for {stimulus.duration:g} s" if stimulus.duration else "")


def _describe_question(question: Question) -> str:
    answers = " / ".join(map(str, question.options)) or "free text"
    if question.kind == "scale":
        low, high = question.labels
        answers = f"{question.options[0]} ({low}) to {question.options[-1]} ({high})"
    return f'  Then asks {question.name}: "{question.ask}" {answers}'


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02d} s"
