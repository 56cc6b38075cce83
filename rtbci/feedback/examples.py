"""Levels that show what a feedback looks like, without any signal."""

import math

from rtbci.feedback.axis import value_at
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.targets import CuedFeedback, direction_in, goes_both_ways

STATES = {"at the start": 0.0, "half way": 0.5, "at the target": 1.0, "neutral": math.nan}
MOVING_THRESHOLD = 0.75  # as a level, for a threshold that adapts or is a signal


def example_levels(feedback: FeedbackSettings, phase: str) -> dict[str, tuple[float, ...]]:
    """Return a level for each of `level_names`, by state. A phase without a target is neutral."""
    present = CuedFeedback(feedback).during(phase).settings
    axes = present.axes().values()
    has_target = any(direction_in(axis, phase) for axis in axes)
    examples = {}
    for state, level in STATES.items():
        if not (has_target or math.isnan(level)):
            continue
        values = dict.fromkeys(feedback.drivers().values(), math.nan if math.isnan(level) else 0.0)
        for axis in axes:
            if isinstance(axis.start, str) and isinstance(axis.target, float) and axis.target <= 0:
                values[axis.start] = axis.target - 1  # a moving start lies below its target
            values[axis.signal] = value_at(axis, level, values)
        examples[state] = (*present.levels(values), *_reward(feedback, present, phase, level))
    return examples


def _reward(
    feedback: FeedbackSettings, present: FeedbackSettings, phase: str, level: float
) -> tuple[float, ...]:
    """Return the levels of a reward. One that has no fixed threshold is shown at the target."""
    if (reward := feedback.reward) is None:
        return ()
    name = feedback.rewarded_axis()
    threshold, is_rewarded = math.nan, level >= 1
    if name and not reward.when:
        threshold, axis, limit = MOVING_THRESHOLD, present.axes()[name], reward.threshold
        if isinstance(limit, float) and isinstance(axis.start, float):
            is_towards = direction_in(axis, phase) == (1 if reward.wants_high else -1)
            if not is_towards and goes_both_ways(feedback.axes()[name]):
                limit, is_towards = 2 * axis.start - limit, True  # mirrored for the other cue
            threshold = axis.level_at(limit, {})
            is_rewarded = level > threshold if is_towards else level < threshold
    return float(is_rewarded), float(is_rewarded), float(is_rewarded), threshold
