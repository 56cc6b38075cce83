"""What the engine decides, straight after a tick's feedback. `verify` decides it all again.

`tick` counts from 1, and `stamp` is the time of that tick's newest sample on the local clock.
"""

from typing import Literal

from msgspec import Struct

EndedBy = Literal["stop", "no_value", "veto", "phase", "for"]


class PhaseOutcome(Struct, frozen=True, tag="PhaseOutcome"):
    """A phase with `until` has met a condition, or has run out of time."""

    tick: int
    stamp: float
    place: int  # of the phase in the run's plan
    outcome: str
    neutral_share: float  # of its ticks, at which a condition had no value


class Switch(Struct, frozen=True, tag="Switch"):
    """An output has started, or with `ended_by` has ended."""

    tick: int
    stamp: float
    output: str
    ended_by: EndedBy | None = None
    is_dose_reached: bool = False  # it will not start again in this run


class ParameterChange(Struct, frozen=True, tag="ParameterChange"):
    """A parameter has a new value, from the tick after `tick` on."""

    tick: int
    stamp: float
    name: str
    value: str  # with its unit
    cause: Literal["operator", "staircase", "measure"]


Decision = PhaseOutcome | Switch | ParameterChange


class OutputStates(Struct, frozen=True):
    """What the devices are to do, at each tick, in the order of the protocol's outputs."""

    tick: int
    stamp: float
    activations: tuple[int, ...]  # the present one's number in the run, from 1; 0 while it is off
    levels: tuple[float, ...]  # from 0 to 1; 1 while an output without `level` is on


class RunDecisions(Struct, frozen=True):
    """All that was decided in a run, in order."""

    outcomes: list[PhaseOutcome]
    switches: list[Switch]
    changes: list[ParameterChange]
    given: dict[str, str]  # the parameters that the next run starts from
    warnings: list[str]  # of parameters that could not be measured or changed
