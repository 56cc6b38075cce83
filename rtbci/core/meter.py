"""Turns a tick's signals into the levels of the run's feedback."""

from collections.abc import Mapping

from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.signals.base import Block


class Meter:
    def __init__(self, protocol: Protocol, run: PlannedRun, rate: float) -> None:
        self._feedback = protocol.feedback[run.feedback] if run.feedback else None

    def levels(self, values: Mapping[str, float], block: Block) -> tuple[float, ...]:
        return self._feedback.levels(values) if self._feedback else ()

    def summary(self) -> Json:
        return {}
