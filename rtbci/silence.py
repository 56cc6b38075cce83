"""Times a silence, leaving out the time in which the listener itself did not run."""

LONGEST_TURN_SECONDS = 0.15


class Silence:
    """How long something has not been heard from, by a loop that checks many times a second.

    After a stall of this process or of the whole computer, what was sent meanwhile is still under
    way. The clock alone would blame the sender, so a long turn of the loop counts as a short one.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._checked: float | None = None

    def check(self, time: float, is_heard: bool) -> float:
        """Say whether it was heard since the last call, and get the silence's length."""
        turn = 0.0 if self._checked is None else min(time - self._checked, LONGEST_TURN_SECONDS)
        self.seconds = 0.0 if is_heard else self.seconds + turn
        self._checked = time
        return self.seconds
