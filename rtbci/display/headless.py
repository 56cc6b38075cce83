"""The display of `--display none`. Every stimulus is taken to appear exactly as planned."""

from collections import deque

from rtbci.display.view.sequencer import FrameSequencer
from rtbci.lsl import now
from rtbci.scenes import Notice, Order, Report, Scene


class Headless:
    """A `Display` without a screen or a thread: `poll` works out the onsets that have passed.

    Nobody sees the feedback, so no tick is reported as shown.
    """

    def __init__(self) -> None:
        self._sequencer = FrameSequencer()
        self._orders: deque[tuple[float, Order]] = deque()

    def send(self, order: Order) -> None:
        if isinstance(order, Scene | Notice):
            self._orders.append((now(), order))

    def poll(self) -> list[Report]:
        reports = []
        while self._orders:
            sent, order = self._orders.popleft()
            reports += self._play_until(sent)  # a notice cancels only what had not yet begun
            self._sequencer.take(order)
        return reports + self._play_until(now())

    def close(self) -> None:
        self._orders.clear()

    def _play_until(self, time: float) -> list[Report]:
        reports = []
        while (planned := self._sequencer.next_onset()) <= time:
            reports += self._sequencer.frame(planned, period=0).reports(planned)
        return reports
