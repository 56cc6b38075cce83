"""Notices that a display has stopped drawing or playing without having died."""

from rtbci.scenes import Frozen, Report
from rtbci.silence import Silence

FROZEN_SECONDS = 0.7
GIVE_UP_SECONDS = 10.0  # opening another takes seconds too, so a short freeze is waited out


class FreezeWatch:
    """Is told at each poll how many signs of life a display has given so far."""

    def __init__(self, name: str) -> None:
        self.is_frozen = False
        self._name, self._signs, self._silence = name, 0, Silence()

    @property
    def has_given_up(self) -> bool:
        return self._silence.seconds >= GIVE_UP_SECONDS

    def check(self, time: float, signs: int) -> list[Report]:
        is_frozen = self._silence.check(time, is_heard=signs != self._signs) > FROZEN_SECONDS
        has_changed, self.is_frozen, self._signs = is_frozen != self.is_frozen, is_frozen, signs
        return [Frozen(self._name, is_frozen)] if has_changed else []
