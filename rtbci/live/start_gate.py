"""Holds a run, and the EEG that may be its first, until the scanner's trigger starts it."""

from collections import deque

from rtbci.errors import listing
from rtbci.messages import Note, Samples, SourceMarker
from rtbci.scenes import Key
from rtbci.sources.scanner_trigger import TriggerCount

HOLD_SECONDS = 0.5  # how much later than its samples a trigger may come
PATIENCE_SECONDS = 30.0
LAST_DUMMY_VOLUMES = 0.75
MOST_NAMES = 8


class StartGate:
    """A run that lacks only its start. Its first samples may come before their trigger."""

    def __init__(self, triggers: TriggerCount, since: float) -> None:
        self._triggers = triggers
        self._held: deque[tuple[float, Samples | SourceMarker]] = deque()
        self._reminder_time: float | None = since + PATIENCE_SECONDS
        self._names: set[str] = set()
        triggers.expect_run()

    def hold(self, arrival: Samples | SourceMarker, time: float) -> None:
        self._held.append((time, arrival))

    def release(self, time: float) -> list[Samples | SourceMarker]:
        """Return what is too old at `time` to be the run's. The cleaning needs markers first."""
        released = []
        while self._held and self._held[0][0] <= time - HOLD_SECONDS:
            released.append(self._held.popleft()[1])
        return sorted(released, key=lambda arrival: isinstance(arrival, Samples))

    def opens_at(self, event: SourceMarker | Key, is_trigger: bool) -> bool:
        if len(self._names) < MOST_NAMES:
            self._names.add(event.name)
        return is_trigger and self.dummies >= self._triggers.settings.dummies

    @property
    def dummies(self) -> int:
        """How many triggers of this series came before the newest."""
        return self._triggers.number

    @property
    def dummy_lag(self) -> float:
        """For how long after the start a volume that comes is still the last dummy."""
        return LAST_DUMMY_VOLUMES * (self._triggers.tr or 0.0) if self.dummies else 0.0

    def late_start(self, time: float) -> list[Note]:
        if self.dummies == self._triggers.settings.dummies:
            return []
        text = f"The run starts at the scanner's volume {self.dummies + 1}, "
        return [Note(time, text + "as the scanner was running already or a trigger was lost.")]

    def reminder(self, time: float) -> list[Note]:
        if self._reminder_time is None or time < self._reminder_time:
            return []
        self._reminder_time = None
        seen = listing(sorted(self._names))
        text = (
            f"The run still waits for {self._triggers.settings}. Markers and keys so far: {seen}."
        )
        text += " Start the scanner, or check the rig's `trigger`."
        return [Note(time, text, about=("start",))]
