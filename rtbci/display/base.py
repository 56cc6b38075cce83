"""What every display provides."""

from typing import Protocol

from rtbci.scenes import Order, Report


class Display(Protocol):
    """Draws what it is told, and reports what reached the participant.

    A live session or a replay gets one from `choose.open_display`. No call may hold up a tick, so
    the drawing happens on another thread or in another process.
    """

    def send(self, order: Order) -> None:
        """Pass on an order, from any thread. This never waits and never raises."""

    def poll(self) -> list[Report]:
        """Return what has happened since the last call, without waiting."""

    def close(self) -> None:
        """Give the screen back. Closing twice is harmless."""
