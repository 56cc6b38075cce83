"""Tells the operator early when the artefact limits leave little feedback."""

from collections import Counter, deque
from collections.abc import Sequence

from rtbci.messages import Note

RECENT_SECONDS, SOONEST_SECONDS = 10.0, 5.0
AFTERMATH_SECONDS = 2.0  # the usual window, which has no value while it holds a rejected tick
MOST, FEW = 0.75, 0.25

_WAYS_OUT = {
    "muscle": "Ask the participant to relax their jaw, forehead and neck",
    "amplitude": "Ask the participant to keep still, and check the electrodes",
    "potato": "Ask the participant to keep still, and check the electrodes",
}
_CAUSES = {"potato": "an unusual pattern across the channels (`potato`)"}


class RejectionWarning:
    def __init__(self, update_rate: float, is_learnt: bool) -> None:
        self._update_rate = update_rate
        self._recent: deque[str] = deque(maxlen=round(RECENT_SECONDS * update_rate) + 1)
        self._cause, self._ticks_left = "", 0.0
        self._is_told = False
        self._last_resort = (
            "start the run again, which learns the limits anew"
            if is_learnt
            else "the limits do not suit this person: see `muscle_rise` and `amplitude_rise`"
        )

    def add(self, causes: Sequence[str]) -> None:
        """Take the limits that one tick has passed."""
        self._ticks_left -= 1
        if causes:
            self._cause, self._ticks_left = causes[-1], AFTERMATH_SECONDS * self._update_rate
        self._recent.append(self._cause if self._ticks_left > 0 else "")

    def take_notes(self, time: float) -> list[Note]:
        ticks = len(self._recent)
        if ticks < SOONEST_SECONDS * self._update_rate:
            return []
        share = 1 - self._recent.count("") / ticks
        if self._is_told and share < FEW:
            self._is_told = False
            return [
                Note(time, "The EEG is within the artefact limits again.", "news", ("artefacts",))
            ]
        if self._is_told or share < MOST:
            return []
        self._is_told = True
        cause = Counter(filter(None, self._recent)).most_common(1)[0][0]
        why = _CAUSES.get(cause, cause)
        text = (
            f"Most of the last {ticks / self._update_rate:.0f} s were rejected for {why}, so the "
            f"feedback is neutral. {_WAYS_OUT[cause]}. If that does not help, {self._last_resort}."
        )
        return [Note(time, text, about=("artefacts",))]
