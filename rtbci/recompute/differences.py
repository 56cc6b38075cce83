"""Measures how far what was recorded is from what is computed again."""

import math

TOLERANCE = 1e-6  # relative to a value, or absolute for values below 1


class LargestDifference:
    """Keeps the size and the place of the largest difference that it has been shown."""

    def __init__(self) -> None:
        self.size, self.where = 0.0, ""

    def compare(self, then: object, again: object, where: str) -> None:
        if isinstance(then, dict) and isinstance(again, dict):
            # A later release may add to a summary, but not change it.
            for key in then:
                self.compare(then[key], again.get(key), f"{where}, {key}")
        elif isinstance(then, list) and isinstance(again, list) and len(then) == len(again):
            if then == again:  # a template has a million numbers
                return
            for one, other in zip(then, again, strict=True):
                self.compare(one, other, where)
        elif isinstance(then, float) and isinstance(again, float):
            if not (math.isnan(then) and math.isnan(again)):
                difference = abs(then - again) / max(abs(then), 1.0)
                self.add(math.inf if math.isnan(difference) else difference, where)
        elif then != again:
            self.add(math.inf, where)

    def add(self, difference: float, where: str) -> None:
        if difference > self.size:
            self.size, self.where = difference, where
