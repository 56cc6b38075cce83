"""Targets by phase, as in `target: {left: -0.5, right: 0.5}`.

A feedback with such targets is an ordinary feedback within each phase. `CuedFeedback` makes those,
so a kind's own code, a plug-in's too, only ever meets a target that is one number.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from rtbci.config.yaml_tree import Place
from rtbci.feedback.axis import Axis, PhaseTargets
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.shapes import Shape


def target_in(axis: Axis, phase: str) -> float:
    """Return an axis's target in a phase, or NaN if the phase is not listed."""
    return axis.target.get(phase, math.nan) if isinstance(axis.target, dict) else axis.target


def direction_in(axis: Axis, phase: str) -> int:
    """Return 1 if the signal should rise in a phase, -1 if it should fall, 0 without a target."""
    if math.isnan(target := target_in(axis, phase)):
        return 0
    return 1 if isinstance(axis.start, str) or target > axis.start else -1


def goes_both_ways(axis: Axis) -> bool:
    """Tell whether one phase has its target above the start, and another below."""
    phases = axis.target if isinstance(axis.target, dict) else ()
    return len({direction_in(axis, phase) for phase in phases}) > 1


def listed_phases(feedback: FeedbackSettings) -> dict[Place, str]:
    """Return the phases that have a target of their own, by where the file names them."""
    return {(*place, phase): phase for place, targets in _find(feedback, ()) for phase in targets}


@dataclass(frozen=True)
class PhaseFeedback:
    """A feedback as it is during one phase."""

    settings: FeedbackSettings  # each target is one number, or NaN
    sides: Mapping[str, int]  # `direction_in`, for the axes that have targets by phase

    def draw(self, levels: Sequence[float]) -> list[Shape]:
        return self.settings.draw(levels, self.sides)


class CuedFeedback:
    """A feedback in each phase. Phases with the same targets get the same object."""

    def __init__(self, feedback: FeedbackSettings) -> None:
        self.settings = feedback
        self._unlisted = _during(feedback, "")
        self.variants = [self._unlisted]
        self._listed: dict[str, PhaseFeedback] = {}
        for phase in listed_phases(feedback).values():
            if (variant := _during(feedback, phase)) not in self.variants:
                self.variants.append(variant)
            self._listed[phase] = self.variants[self.variants.index(variant)]

    def during(self, phase: str) -> PhaseFeedback:
        return self._listed.get(phase, self._unlisted)


def _during(feedback: FeedbackSettings, phase: str) -> PhaseFeedback:
    cued = {name: axis for name, axis in feedback.axes().items() if isinstance(axis.target, dict)}
    sides = {name: direction_in(axis, phase) for name, axis in cued.items()}
    return PhaseFeedback(_with_targets_of(feedback, phase), sides)


def _parts(value: object) -> dict[Any, Any]:
    # A plug-in may keep its axes anywhere in its settings.
    if isinstance(value, BaseModel):
        return {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, tuple | list):
        return dict(enumerate(value))
    return value if isinstance(value, dict) else {}


def _find(value: object, place: Place) -> Iterator[tuple[Place, PhaseTargets]]:
    if isinstance(value, PhaseTargets):
        yield place, value
    for key, part in _parts(value).items():
        yield from _find(part, (*place, key))


def _with_targets_of(value: Any, phase: str) -> Any:
    if isinstance(value, PhaseTargets):
        return value.get(phase, math.nan)
    if not any(_find(value, ())):
        return value
    parts = {key: _with_targets_of(part, phase) for key, part in _parts(value).items()}
    if not isinstance(value, BaseModel):
        return parts if isinstance(value, dict) else type(value)(parts.values())
    copy = value.model_copy(update=parts)
    for cached in vars(copy).keys() - parts.keys():  # made from the targets of all phases
        del vars(copy)[cached]
    return copy
