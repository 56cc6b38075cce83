"""Counts the scanner's triggers, and holds the EEG back while a run waits for one."""

from collections import deque
from collections.abc import Callable

from rtbci.errors import listing
from rtbci.live.take import Take
from rtbci.messages import Note, Samples, SourceMarker
from rtbci.rig import TriggerSettings
from rtbci.scenes import Key

BOUNCE_SECONDS = 0.05
JITTER_SECONDS = 0.05  # a key is heard up to a frame or two late
MOST_MISSED = 2
HOLD_SECONDS = 0.5  # how much later than its samples a trigger may come
PATIENCE_SECONDS = 30.0


class TriggerCount:
    """Numbers the triggers of the scanner's present series from 0."""

    def __init__(self, settings: TriggerSettings, tr: float | None) -> None:
        self.settings, self.tr = settings, tr
        self.number = -1
        self._last: float | None = None
        self._is_new_run = False
        self._notes: list[Note] = []
        self._has_doubted_tr = False

    def expect_run(self) -> None:
        self._is_new_run = True

    def hear(self, event: SourceMarker | Key) -> bool:
        """Return whether this is a new trigger."""
        if not self.settings.is_met_by(event.name, is_key=isinstance(event, Key)):
            return False
        if self._last is not None and event.time - self._last < BOUNCE_SECONDS:
            return False
        steps = self._volumes_since_last(event.time)
        self.number = self.number + steps if steps else 0
        self._last, self._is_new_run = event.time, False
        return True

    def _volumes_since_last(self, time: float) -> int:
        """Return 0 if the trigger at `time` begins a series."""
        if self._last is None:
            return 0
        if self.tr is None:
            return 0 if self._is_new_run else 1
        interval = time - self._last
        volumes = max(1, round(interval / self.tr))
        is_in_rhythm = abs(interval - volumes * self.tr) <= JITTER_SECONDS
        if self._is_new_run:
            return int(is_in_rhythm and volumes == 1)
        if volumes > 1 + MOST_MISSED:
            return 0
        if not (is_in_rhythm or self._has_doubted_tr):
            self._has_doubted_tr = True
            text = f"Triggers came {interval:.2f} s apart, but the protocol's tr is {self.tr:g} s."
            self._notes.append(Note(time, f"{text} Check the sequence and the trigger cable."))
        return volumes if is_in_rhythm else 1

    def take_news(self) -> list[Note]:
        notes, self._notes = self._notes, []
        return notes


class ReadyRun:
    """A run that lacks only its start. Its first samples may come before their trigger."""

    def __init__(self, make_take: Callable[[float], Take], since: float) -> None:
        self.make_take = make_take
        self._held: deque[tuple[float, Samples | SourceMarker]] = deque()
        self._reminder_time: float | None = since + PATIENCE_SECONDS
        self._names: set[str] = set()

    def hold(self, arrival: Samples | SourceMarker, time: float) -> None:
        self._held.append((time, arrival))

    def saw(self, name: str) -> None:
        if len(self._names) < 8:
            self._names.add(name)

    def release(self, until: float) -> list[Samples | SourceMarker]:
        """Return what came up to `until`, with the markers first, as the cleaning needs them."""
        released = []
        while self._held and self._held[0][0] <= until:
            released.append(self._held.popleft()[1])
        return sorted(released, key=lambda arrival: isinstance(arrival, Samples))

    def reminder(self, settings: TriggerSettings, time: float) -> Note | None:
        if self._reminder_time is None or time < self._reminder_time:
            return None
        self._reminder_time = None
        seen = listing(sorted(self._names))
        return Note(
            time,
            f"The run still waits for {settings}. Markers and keys so far: {seen}. "
            "Start the scanner, or check the rig's `trigger`.",
        )
