"""A child's signs of life, by which its parent tells a frozen process from a slow one."""

import threading
import time
from collections.abc import Callable

BEAT_SECONDS = 0.1
LONGEST_TURN_SECONDS = 3.0
_WORKING_SECONDS = 0.001  # of processor time between two beats; waiting takes none


class Pulse:
    """Beats while the child's loop turns, or for a while if one turn is visibly at work.

    So it stops at once for a process that is suspended or waits for a driver, but not for one that
    draws a slow frame on a busy computer.
    """

    def __init__(self) -> None:
        self._turns = 0

    def turn(self) -> None:
        self._turns += 1

    def beat_until(self, stop: threading.Event, beat: Callable[[], None]) -> None:
        """Run on a thread of its own."""
        turns, turned_at, worked = self._turns, time.monotonic(), _time_of_other_threads()
        while not stop.wait(BEAT_SECONDS):
            if has_turned := self._turns != turns:
                turns, turned_at = self._turns, time.monotonic()
            before, worked = worked, _time_of_other_threads()
            is_working = worked - before > _WORKING_SECONDS
            if has_turned or (is_working and time.monotonic() < turned_at + LONGEST_TURN_SECONDS):
                beat()


def _time_of_other_threads() -> float:
    return time.process_time() - time.thread_time()
