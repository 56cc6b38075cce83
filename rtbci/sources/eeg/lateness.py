"""Decides when the EEG is late, and when that is over."""

from rtbci.sources.eeg.clock_map import LATE_SECONDS

# One slow chunk is usual on a busy computer. So the EEG must stay late, or be very late.
PATIENCE_SECONDS = 0.5
VERY_LATE_SECONDS = 1.0
RECOVERY_SECONDS = 1.0  # in time, so that a link that wavers is one warning and not many


class Lateness:
    """Follows each chunk's `delay`: the age of its newest sample, beyond the usual age."""

    def __init__(self) -> None:
        self.is_late = False
        self._differs_since: float | None = None

    @property
    def allowed_delay(self) -> float:
        """The delay beyond which a tick gives no feedback."""
        return LATE_SECONDS if self.is_late else 2 * LATE_SECONDS

    def observe(self, time: float, delay: float) -> bool:
        """Return whether `is_late` has changed."""
        if (delay > LATE_SECONDS) == self.is_late:
            self._differs_since = None
            return False
        if self._differs_since is None:
            self._differs_since = time
        patience = RECOVERY_SECONDS if self.is_late else PATIENCE_SECONDS
        if time - self._differs_since < patience and delay <= VERY_LATE_SECONDS:
            return False
        self.is_late, self._differs_since = not self.is_late, None
        return True
