"""What the sources that reconnect by themselves share: their error, their pace and their notes."""

RETRY_SECONDS = 0.25
CLOSE_SECONDS = 5.0
REPEAT_SECONDS = 5.0
MOST_NOTES = 10  # in that time


class LinkError(Exception):
    """Why a connection cannot go on, in words that follow the source's name."""


class NoteLimit:
    """A broken connection fails at every retry. This keeps its notes from flooding the operator."""

    def __init__(self) -> None:
        self._told: dict[str, float] = {}

    def admits(self, text: str, time: float) -> bool:
        """Return whether this may be told now. If so, it counts as told."""
        self._told = {told: at for told, at in self._told.items() if time - at < REPEAT_SECONDS}
        if text in self._told or len(self._told) >= MOST_NOTES:
            return False
        self._told[text] = time
        return True
