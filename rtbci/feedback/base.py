"""What a feedback kind provides."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator

from rtbci.config.settings import Settings
from rtbci.config.yaml_tree import Place
from rtbci.feedback.shapes import Shape
from rtbci.units import Ratio


class FeedbackSettings(Settings):
    """A feedback. The engine asks it for levels, and a display asks it to draw them."""

    kind: str

    @abstractmethod
    def drivers(self) -> dict[Place, str]:
        """Return the columns of signals.tsv that it reads, by where the file names them."""

    @abstractmethod
    def level_names(self) -> tuple[str, ...]:
        """Return a name for each level."""

    @abstractmethod
    def levels(self, values: Mapping[str, float]) -> tuple[float, ...]:
        """Scale the signals so that 0 is the start and 1 the target. NaN means neutral."""

    @abstractmethod
    def draw(self, levels: Sequence[float]) -> list[Shape]:
        """Return the picture of these levels, back to front."""


def _not_zero(target: float) -> float:
    if target == 0:
        raise ValueError("a target of 0 is where the feedback starts. Use another value.")
    return target


class Axis(Settings):
    """One direction of movement."""

    signal: str
    """A column of signals.tsv, such as `eeg_lat` or `skill.class_dis`."""
    target: Annotated[Ratio, AfterValidator(_not_zero)]
    """The signal's value at the target."""

    def level(self, values: Mapping[str, float]) -> float:
        return values[self.signal] / self.target
