"""A number with its standard error, from which its interval and its test both follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float  # NaN if unknown
    freedom: float = math.inf  # of Student's t

    @cached_property
    def margin(self) -> float:
        """Half of the 95 % interval."""
        return float(stdtrit(min(self.freedom, 1e6), 1 - SIGNIFICANCE / 2)) * self.error

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin

    @property
    def p_value(self) -> float:
        """Of the two-sided test against zero."""
        if not self.error:
            return 0.0 if self.value else 1.0
        return 2 * float(stdtr(min(self.freedom, 1e6), -abs(self.value) / self.error))

    @property
    def sign(self) -> int:
        """0 if the interval includes zero."""
        return 1 if self.low > 0 else -1 if self.high < 0 else 0

    @property
    def numbers(self) -> Json:
        return {"value": self.value, "low": self.low, "high": self.high}

    def minus(self, other: "Estimate") -> "Estimate":
        """Return the difference from an independent estimate, with Welch's degrees of freedom."""
        variance = self.error**2 + other.error**2
        spread = self.error**4 / self.freedom + other.error**4 / other.freedom
        freedom = variance**2 / spread if spread else math.inf
        return Estimate(self.value - other.value, math.sqrt(variance), freedom)


def mean_of(values: Sequence[float]) -> Estimate:
    """Return the mean of independent values. One value has no error, and none has no mean."""
    if len(values) < 2:
        return Estimate(values[0] if values else math.nan, math.nan)
    error = float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return Estimate(float(np.mean(values)), error, len(values) - 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values with Holm's correction, which SciPy and so the core install lack."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, p) for p in corrected.tolist()]
