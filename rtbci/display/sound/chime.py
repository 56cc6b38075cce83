"""When a reward's chime is due, whether it is played or only marked."""

import math

from rtbci.feedback.base import FeedbackSettings
from rtbci.scenes import Levels, Order, UseFeedback

PAUSE_SECONDS = 1.0  # at least, from one to the next


def has_chime(feedback: FeedbackSettings) -> bool:
    return feedback.reward is not None and feedback.reward.sound


class Chime:
    """Follows a display's orders, and finds the start of each reward."""

    def __init__(self) -> None:
        self.risen: Levels | None = None  # the levels that began a reward, until `is_due` is asked
        self._is_rewarded = False
        self._last = -math.inf

    def take(self, order: Order, feedback: FeedbackSettings | None) -> None:
        if isinstance(order, UseFeedback) and not order.is_change:
            self._is_rewarded = False
        elif isinstance(order, Levels) and feedback and has_chime(feedback):
            is_rewarded = order.levels[feedback.level_names().index("reward")] > 0
            if is_rewarded and not self._is_rewarded:
                self.risen = order
            self._is_rewarded = is_rewarded

    def is_due(self, time: float, is_shown: bool) -> bool:
        """Answer once for each reward. `is_shown` says whether the feedback is on the screen."""
        risen, self.risen = self.risen, None
        if not (is_shown and risen and self._last + PAUSE_SECONDS <= time < risen.expires):
            return False
        self._last = time
        return True
