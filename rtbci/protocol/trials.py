"""Turns a trial's description into the concrete phases of each of its variants.

A trial with `vary: {hand: [left, right]}` has two variants, and `$hand` in its phases stands for
the variant's value. `plan` and the protocol's checks both expand trials here.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import product

from rtbci.errors import suggest
from rtbci.formulas.formula import Formula, parse_condition
from rtbci.protocol.model import OUTCOME, PhaseSettings, Trial
from rtbci.scenes import Stimulus

VARIABLE = re.compile(r"\$(?:(\$)|\{([^}]*)\}|([^\W\d]\w*))")


def variants(trial: Trial) -> list[dict[str, str]]:
    """Return every combination of the varied values."""
    return [dict(zip(trial.vary, each, strict=True)) for each in product(*trial.vary.values())]


def fill_in(text: str, values: Mapping[str, str]) -> str:
    """Replace `$name` and `${name}` by the trial's value, and `$$` by a dollar sign."""

    def value(match: re.Match[str]) -> str:
        name = match[2] or match[3] or ""
        if not match[1] and name not in values:
            raise ValueError(f"{match[0]} is not under `vary`. {suggest(name, values)}")
        return match[1] or values[name]

    return VARIABLE.sub(value, text)


def occurs(when: Mapping[str, Sequence[str]], values: Mapping[str, str]) -> bool:
    """Tell whether a `when` allows a phase or stimulus in the trial with these varied values."""
    return all(values[name] in allowed for name, allowed in when.items() if name in values)


def awaited_outcomes(
    when: Mapping[str, tuple[str, ...]], values: Mapping[str, str]
) -> tuple[str, ...]:
    """Return the outcomes that a `when` asks for. In release 0.1, `vary` could use that name."""
    return () if OUTCOME in values else when.get(OUTCOME, ())


def conditions_of(phase: PhaseSettings, values: Mapping[str, str]) -> dict[str, Formula]:
    """Return what ends a phase in the trial with these varied values, by outcome."""
    return {name: parse_condition(fill_in(text, values)) for name, text in phase.until.items()}


def stimuli_of(phase: PhaseSettings, values: Mapping[str, str]) -> tuple[Stimulus, ...]:
    return tuple(
        Stimulus(
            show.kind,
            fill_in(show.content, values),
            show.at,
            show.duration,
            awaited_outcomes(show.when, values),
        )
        for show in phase.show
        if occurs(show.when, values)
    )
