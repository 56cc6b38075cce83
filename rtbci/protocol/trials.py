"""Turns a trial's description into the concrete phases of each of its variants.

A trial with `vary: {hand: [left, right]}` has two variants, and `$hand` in its phases stands for
the variant's value. `plan` and the protocol's checks both expand trials here.
"""

import re
from collections.abc import Mapping
from itertools import product

from rtbci.errors import suggest
from rtbci.protocol.model import PhaseSettings, Show, Trial
from rtbci.scenes import Stimulus

_VARIABLE = re.compile(r"\$(?:(\$)|\{([^}]*)\}|([^\W\d]\w*))")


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

    return _VARIABLE.sub(value, text)


def is_shown(show: Show, values: Mapping[str, str]) -> bool:
    """Return whether a stimulus's `when` allows it in the trial with these values."""
    return all(values[name] in allowed for name, allowed in show.when.items())


def stimuli_of(phase: PhaseSettings, values: Mapping[str, str]) -> tuple[Stimulus, ...]:
    return tuple(
        Stimulus(show.kind, fill_in(show.content, values), show.at, show.duration)
        for show in phase.show
        if is_shown(show, values)
    )
