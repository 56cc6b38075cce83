"""Keeps the keys going to the participant's window, which gets them only while it has the focus."""

from collections.abc import Callable

from rtbci.events import Stage
from rtbci.messages import Note
from rtbci.scenes import Focus, Order, TakeFocus

_ABOUT = ("focus",)
_IN_RUN = ("awaiting trigger", "running", "pausing", "paused")


class FocusKeeper:
    """Takes the focus when keys begin to count, and tells the operator when it is gone.

    Before a run it takes nothing: a space in a note that the operator is typing would start it.
    """

    def __init__(
        self,
        send: Callable[[Order], None],
        note: Callable[[Note], None],
        scanner_key: str,
        has_buttons: bool,
    ) -> None:
        self._send, self._note = send, note
        self._scanner_key, self._has_buttons = scanner_key, has_buttons
        self._stage: Stage = "waiting"
        self._has_told = False

    def enter(self, stage: Stage) -> None:
        before, self._stage = self._stage, stage
        if stage == "asking" or (stage in ("awaiting trigger", "running") and stage != before):
            self._send(TakeFocus())

    def after_command(self) -> None:
        """The operator has finished typing or clicking, and the scanner's next key must arrive."""
        if self._scanner_key and self._stage in _IN_RUN:
            self._send(TakeFocus())

    def hear(self, focus: Focus, time: float) -> None:
        if focus.is_held and self._has_told:
            self._has_told = False
            self._note(Note(time, "The participant's window has the focus again.", "news", _ABOUT))
        elif not focus.is_held and self._stage in (*_IN_RUN, "asking"):
            self._has_told = True
            lost = self._expected_keys()
            keys = f"{', '.join(lost)} and Escape" if lost else "Escape"
            text = f"The participant's window is out of focus, so it misses {keys}. Click on it."
            self._note(Note(time, text, "warning" if lost else "news", _ABOUT))

    def _expected_keys(self) -> list[str]:
        if self._stage == "asking":
            return ["the answers"]
        keys = [f"the scanner's key {self._scanner_key}"] if self._scanner_key else []
        return [*keys, "the buttons"] if self._has_buttons else keys
