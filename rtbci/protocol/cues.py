"""Finds targets that cannot work: one out of reach, or the same one for opposite cues."""

import re
from collections.abc import Iterator
from itertools import combinations

from rtbci.feedback.axis import Axis
from rtbci.feedback.base import describe_feedback
from rtbci.feedback.targets import direction_in
from rtbci.protocol.checks import placed_runs, why_out_of_reach
from rtbci.protocol.model import ProtocolFields, Trial
from rtbci.protocol.trials import fill_in, variants

_OPPOSITES = (
    {"left", "right"},
    {"l", "r"},
    {"lh", "rh"},
    {"up", "down"},
    {"increase", "decrease"},
    {"raise", "lower"},
    {"high", "low"},
)


def unreachable_target_warnings(protocol: ProtocolFields) -> list[str]:
    """Return a warning for each target beyond its signal's limits."""
    return [
        f"feedback.{name}: {cause} Check the `target` and its unit."
        for name, feedback in protocol.feedback.items()
        for axis in feedback.axes().values()
        for target in (axis.target.values() if isinstance(axis.target, dict) else [axis.target])
        if (cause := why_out_of_reach(protocol, axis.signal, target))
    ]


def shared_target_warnings(protocol: ProtocolFields) -> list[str]:
    """Return a warning for each axis that sends opposite cues the same way."""
    warnings = {}
    for _, run in placed_runs(protocol):
        if run.feedback is None:
            continue
        feedback = protocol.feedback[run.feedback]
        if describe_feedback(feedback).is_two_sided:
            continue
        axes, cues = feedback.axes(), _cues(protocol.trials[run.trial])
        for name, axis in axes.items():
            for first, second in _opposite_cues(protocol, axis, cues):
                way, other_way = direction_in(axis, cues[first]), direction_in(axis, cues[second])
                has_an_axis_each = {first, second} <= axes.keys()
                if way and way == other_way and not has_an_axis_each:
                    text = _warning(run.feedback, axis, first, second, cues)
                    warnings[run.feedback, name] = text
    return list(warnings.values())


def _cues(trial: Trial) -> dict[str, str]:
    """Return the phase in which each cue gets feedback. A cue is a phase, or a varied value."""
    shown = [phase for phase in trial.phases if any(show.feedback for show in phase.show)]
    cues = {}
    for phase in shown:
        for values in variants(trial):
            name = fill_in(phase.name, values)
            cues[name] = name
            if name == phase.name:
                cues |= {value: name for value in values.values() if _has_opposite(value)}
    return cues


def _opposite_cues(
    protocol: ProtocolFields, axis: Axis, cues: dict[str, str]
) -> Iterator[tuple[str, str]]:
    signal = protocol.signals[protocol.columns()[axis.signal]]
    classes = set(signal.needs().phases.values())
    low, _ = protocol.described_columns()[axis.signal].limits or (0, 0)
    for first, second in combinations(cues, 2):
        if {first, second} <= classes:
            # The signal knows both cues. Unless its sign tells them apart, more is better for both.
            if low is not None and low < 0:
                yield first, second
        elif any(_words(first) ^ _words(second) == pair for pair in _OPPOSITES):
            yield first, second


def _words(cue: str) -> set[str]:
    return set(re.split(r"[ _+-]", cue.casefold()))


def _has_opposite(cue: str) -> bool:
    return any(_words(cue) & pair for pair in _OPPOSITES)


def _warning(feedback: str, axis: Axis, first: str, second: str, cues: dict[str, str]) -> str:
    is_one_phase = cues[first] == cues[second]
    rename = "Name the phase after its cue, as in `name: $hand`. " if is_one_phase else ""
    return (
        f"feedback.{feedback}: the opposite cues {first} and {second} share a target for "
        f"{axis.signal}, so success at one of them moves the feedback the wrong way. {rename}"
        f"Give each its own, as in `target: {{{first}: -0.5, {second}: 0.5}}`."
    )
