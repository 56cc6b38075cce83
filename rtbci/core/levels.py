"""Turns a tick's signals into the levels of the run's feedback, rewards included."""

import math
from collections.abc import Mapping

from rtbci.core.rewards import RewardTracker
from rtbci.core.sham import Sham, Substitute
from rtbci.feedback.targets import CuedFeedback, PhaseFeedback, direction_in, goes_both_ways
from rtbci.formulas.formula import LEVEL_PREFIX
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.signals.base import Block


class FeedbackLevels:
    """Applies sham, scales signals to levels and judges rewards. The engine calls it each tick."""

    def __init__(
        self, protocol: Protocol, run: PlannedRun, rate: float, sham: Sham | None = None
    ) -> None:
        self._run, self._rate, self._update_rate = run, rate, protocol.update_rate
        feedback = protocol.feedback[run.feedback] if run.feedback else None
        self._cued = CuedFeedback(feedback) if feedback else None
        self._present: PhaseFeedback | None = None
        self._substitute = (
            Substitute(sham, feedback, self._update_rate) if sham and feedback else None
        )
        self._rewards = None
        if feedback and feedback.reward:
            self._rewards = RewardTracker(
                feedback.reward, feedback.rewarded_signal(), self._update_rate
            )
            self._rewarded_axis = feedback.rewarded_axis() or ""
        own_levels = feedback.own_level_names() if feedback else ()
        self._level_names = [LEVEL_PREFIX + name for name in own_levels]
        self.seen: dict[str, float] = {}
        self._phases_begun = self._shown_ticks = self._neutral_ticks = 0

    def adjust(self, protocol: Protocol) -> None:
        """Take a protocol in which a parameter has changed."""
        feedback = protocol.feedback.get(self._run.feedback or "")
        if feedback is None or self._cued is None or feedback == self._cued.settings:
            return
        self._cued = CuedFeedback(feedback)
        if self._substitute:
            self._substitute.cued = self._cued
        if self._rewards and feedback.reward:
            self._rewards.adjust(feedback.reward)

    def levels(
        self,
        values: Mapping[str, float],
        block: Block,
        is_withheld: bool = False,
        outcome: str = "",
    ) -> tuple[float, ...]:
        """Return a level for each of the feedback's `level_names`. Call it once for each tick.

        `outcome` is the trial's latest. Afterwards `seen` has the values that rules are to read.
        """
        self.seen = dict.fromkeys(values, math.nan) if is_withheld else dict(values)
        if self._cued is None:
            return ()
        self._phases_begun += sum(bool(span.phase.name) for span in block.started)
        place = self._place_in_plan(block)
        if self._substitute:
            values = self._substitute.values(values, block, place)
        if is_withheld:  # after the sham, which has values of its own
            values = dict.fromkeys(values, math.nan)
        is_shown = self._is_shown(block, place, outcome) and not is_withheld
        before, self._present = self._present, self._cued.during(block.phase)
        feedback = self._present.settings
        axes = feedback.axes()
        is_neutral = not all(math.isfinite(axis.level(values)) for axis in axes.values())
        self._shown_ticks += is_shown
        self._neutral_ticks += is_shown and is_neutral
        levels = feedback.levels(values)
        self.seen |= {axis.signal: values[axis.signal] for axis in axes.values()}
        self.seen |= zip(self._level_names, levels, strict=True)
        if (rewards := self._rewards) is None:
            return levels
        if self._present is not before:
            rewards.restart_hold()
        if feedback.reward and feedback.reward.when:
            rewards.judge(self.seen, counts=is_shown and not is_neutral)
            return (*levels, float(rewards.is_rewarded), rewards.glow, rewards.score, math.nan)
        axis, centre = axes.get(self._rewarded_axis), self._mirror_centre(block.phase)
        if axis and centre is not None:
            values = {**values, axis.signal: 2 * centre - values[axis.signal]}
        rewards.judge(values, counts=is_shown and not is_neutral)
        limit = rewards.threshold if centre is None else 2 * centre - rewards.threshold
        threshold = axis.level_at(limit, values) if axis else math.nan
        return (*levels, float(rewards.is_rewarded), rewards.glow, rewards.score, threshold)

    def _mirror_centre(self, phase: str) -> float | None:
        """Return the value about which the rewarded signal is mirrored in this phase, if it is.

        A reward's rule names one direction. With targets on both sides, it would pay for failing
        at the other cue, so there it judges the signal's mirror image about the start.
        """
        feedback = self._cued.settings if self._cued else None
        axis = feedback.axes().get(self._rewarded_axis) if feedback else None
        if not (feedback and feedback.reward and axis and goes_both_ways(axis)):
            return None
        wanted = 1 if feedback.reward.wants_high else -1
        return float(axis.start) if direction_in(axis, phase) == -wanted else None

    def _place_in_plan(self, block: Block) -> int | None:
        if block.span and block.span.phase.place is not None:
            return block.span.phase.place
        # In format 1, phases begin in the order of the plan. A pause is a phase without a name.
        if block.span and block.span.phase.name and 0 < self._phases_begun <= len(self._run.phases):
            return self._phases_begun - 1
        return None

    def _is_shown(self, block: Block, place: int | None, outcome: str) -> bool:
        """Tell whether the plan has the feedback on the screen at the block's last sample."""
        if block.span is None or place is None:
            return False
        phase = self._run.phases[place]
        elapsed = (block.stop - 1 - block.span.start) / self._rate
        return any(
            stimulus.kind == "feedback"
            and (not stimulus.outcomes or outcome in stimulus.outcomes)
            and stimulus.at <= elapsed < stimulus.at + (stimulus.duration or math.inf)
            for stimulus in phase.stimuli
        )

    def summary(self) -> Json:
        if self._cued is None:
            return {}
        shown = self._shown_ticks
        return {
            "name": self._run.feedback,
            "shown_seconds": shown / self._update_rate,
            "neutral_share": self._neutral_ticks / shown if shown else None,
            # Rewards beside the real signals would tell the arm.
            **(self._rewards.summary() if self._rewards and not self._substitute else {}),
        }
