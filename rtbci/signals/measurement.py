"""What a parameter's `measure` provides: one number from one run, such as the alpha peak."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from rtbci.config.kinds import Kinds
from rtbci.config.settings import Settings
from rtbci.formulas.amounts import Dimension
from rtbci.signals.base import Block, Context, Needs


class NotMeasurable(Exception):
    """The run does not give the number. The text is the cause, without a full stop."""


class Measurement(ABC):
    """The engine gives it each tick of its run, after the feedback has left."""

    @abstractmethod
    def add(self, block: Block, values: Mapping[str, float]) -> None:
        """Take a tick's block, and its signals by column."""

    @abstractmethod
    def result(self) -> float:
        """Return the number in its base unit, or raise NotMeasurable. It may take seconds."""


class MeasurementSettings(Settings):
    kind: str
    run: str
    """The run to measure in. The runs after it get the value."""
    phase: str
    """The phase of that run to measure in."""

    @property
    def dimension(self) -> Dimension | None:
        """Of the result, where the kind alone decides it."""
        return None

    @property
    @abstractmethod
    def text(self) -> str:
        """What is measured, in words: `the peak frequency of Pz within 7-13 Hz`."""

    def needs(self) -> Needs:
        return Needs(phases={("phase",): self.phase})

    @abstractmethod
    def build(self, context: Context) -> Measurement:
        """Raise InputError if it does not fit the EEG."""


MEASUREMENT_KINDS = Kinds(
    "rtbci.measurements",
    "kind",
    {
        "peak_frequency": "rtbci.signals.measurements.peak_frequency:PeakFrequencySettings",
        "percentile": "rtbci.signals.measurements.percentile:PercentileSettings",
    },
)
