"""Keeps a source's troubles from flooding the operator."""

REPEAT_SECONDS = 5.0
MOST_NOTES = 10  # in that time


class NoteLimit:
    def __init__(self) -> None:
        self._told: dict[str, float] = {}

    def admits(self, text: str, time: float) -> bool:
        """Return whether this may be told now. If so, it counts as told."""
        self._told = {told: at for told, at in self._told.items() if time - at < REPEAT_SECONDS}
        if text in self._told or len(self._told) >= MOST_NOTES:
            return False
        self._told[text] = time
        return True
