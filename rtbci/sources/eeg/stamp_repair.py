"""Repairs the wild timestamps of a live source, before its clock or its samples are judged."""

import math

import numpy as np

from rtbci.dsp.stamps import FAR_SECONDS, repair_stamps
from rtbci.messages import EegInfo, Note, Samples

SECONDS_BETWEEN_NOTES = 10.0


class StampRepair:
    """Passes usual samples on at once. After a jump, samples wait for those that decide it."""

    def __init__(self, eeg: EegInfo) -> None:
        self.eeg = eeg  # its `max_step` changes once the source's habits are known
        self._previous: float | None = None
        self._held: Samples | None = None
        self._untold, self._told_at = 0, -math.inf

    def take(self, samples: Samples) -> list[Samples]:
        if not len(samples.stamps):  # a poll that came back empty, whose data may have any shape
            return []
        if held := self._held:
            stamps = np.concatenate((held.stamps, samples.stamps))
            samples = Samples(stamps, np.concatenate((held.data, samples.data)))
        return self._decide(samples, is_final=False)

    def flush(self) -> list[Samples]:
        """Give up waiting, since the source has gone silent."""
        return self._decide(self._held, is_final=True) if self._held else []

    def take_notes(self, time: float) -> list[Note]:
        if not self._untold or time < self._told_at + SECONDS_BETWEEN_NOTES:
            return []
        count, self._untold, self._told_at = self._untold, 0, time
        what = "1 impossible timestamp" if count == 1 else f"{count:,} impossible timestamps"
        text = f"{self.eeg.name} sent {what}, now repaired. No sample is lost."
        return [Note(time, f"{text} If this goes on, check the sender's program.")]

    def _decide(self, samples: Samples, is_final: bool) -> list[Samples]:
        rate = self.eeg.rate
        max_step = max(min(self.eeg.max_step, FAR_SECONDS), 1.5 / rate)
        stamps, count = repair_stamps(samples.stamps, self._previous, rate, max_step, is_final)
        decided = len(stamps)
        self._untold += count
        self._held = None
        if decided < len(samples.stamps):  # copied, since a source may use its arrays again
            self._held = Samples(samples.stamps[decided:].copy(), samples.data[decided:].copy())
        if not decided:
            return []
        self._previous = float(stamps[-1])
        return [Samples(stamps, samples.data[:decided])]
