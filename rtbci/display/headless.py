"""The display of `--display none`. Every stimulus is taken to appear exactly as planned."""

from collections import deque

from rtbci.display.sound.chime import Chime
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.lsl import now
from rtbci.scenes import CHIME, Levels, Notice, Onset, Order, Report, Scene, UseFeedback


class Headless:
    """A `Display` without a screen or a thread: `poll` works out the onsets that have passed.

    Nobody sees the feedback, so no tick is reported as shown. A reward's chime is a stimulus like
    any other, so a program that draws the feedback itself gets its marker.
    """

    def __init__(self) -> None:
        self._sequencer = FrameSequencer()
        self._chime = Chime()
        self._orders: deque[tuple[float, Order]] = deque()

    def send(self, order: Order) -> None:
        if isinstance(order, Scene | Notice | UseFeedback | Levels):
            self._orders.append((now(), order))

    def poll(self) -> list[Report]:
        reports = []
        while self._orders:
            sent, order = self._orders.popleft()
            reports += self._play_until(sent)  # a notice cancels only what had not yet begun
            self._sequencer.take(order)
            self._chime.take(order, self._sequencer.feedback)
            if self._chime.risen:
                is_shown = bool(self._sequencer.frame(sent, period=0).levels)
                if self._chime.is_due(sent, is_shown):
                    reports.append(Onset(sent, sent, CHIME.marker))
        return reports + self._play_until(now())

    def close(self) -> None:
        self._orders.clear()

    def _play_until(self, time: float) -> list[Report]:
        reports: list[Report] = []
        while (planned := self._sequencer.next_onset()) <= time:
            onsets = self._sequencer.frame(planned, period=0).onsets
            reports += [Onset(planned, *onset) for onset in onsets]
        return reports
