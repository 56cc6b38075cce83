"""Numbers with units, held in seconds, hertz, microvolts and plain ratios."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from rtbci.units import FREQUENCY, NUMBER, PLAIN_LETTERS, TIME, VOLTAGE


class Dimension(NamedTuple):
    """The powers of the microvolt and of the second in a unit."""

    volts: float = 0
    seconds: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return Dimension(self.volts + power * other.volts, self.seconds + power * other.seconds)

    @property
    def unit(self) -> str:
        """The base unit as people write it. A plain ratio has none."""
        return _BASE_UNITS.get(self, f"µV^{self.volts:g} s^{self.seconds:g}")

    @property
    def words(self) -> str:
        return f"in {self.unit}" if self.unit else "a plain number"


PLAIN, SECONDS, HERTZ = Dimension(), Dimension(seconds=1), Dimension(seconds=-1)
MICROVOLTS, POWER = Dimension(volts=1), Dimension(volts=2)
_BASE_UNITS = {PLAIN: "", SECONDS: "s", HERTZ: "Hz", MICROVOLTS: "µV", POWER: "µV²"}

_UNITS: dict[str, tuple[Decimal, Dimension]] = {
    "%": (Decimal("0.01"), PLAIN),
    **{unit: (Decimal(scale), SECONDS) for unit, scale in TIME.items()},
    **{unit: (Decimal(scale), HERTZ) for unit, scale in FREQUENCY.items()},
    **{unit: (Decimal(scale), MICROVOLTS) for unit, scale in VOLTAGE.items()},
    **{
        unit + square: (Decimal(scale) ** 2, POWER)
        for unit, scale in VOLTAGE.items()
        for square in ("²", "^2", "2")
    },
}
_AMOUNT = re.compile(rf"({NUMBER})\s*(\S*)")


class Amount(NamedTuple):
    """A number in its base unit. One that was written without a unit has no `dimension`."""

    value: float
    dimension: Dimension | None = None

    @property
    def text(self) -> str:
        """Twelve digits, so that 0.6 + 0.05 reads 0.65."""
        return f"{self.value + 0.0:.12g} {self.dimension.unit if self.dimension else ''}".strip()


def is_unit(word: str) -> bool:
    return word.translate(PLAIN_LETTERS).lower() in _UNITS


def dimension_of(unit: str) -> Dimension | None:
    """Return the dimension of a base unit such as µV², or None for any other text."""
    return next((each for each, name in _BASE_UNITS.items() if name and name == unit), None)


def read_amount(text: str) -> Amount | None:
    """Read `0.5`, `-25 %` or `20 uV`. Return None for anything else."""
    match = _AMOUNT.fullmatch(text.translate(PLAIN_LETTERS).strip())
    if not match or (match[2] and not is_unit(match[2])):
        return None
    scale, dimension = _UNITS[match[2].lower()] if match[2] else (Decimal(1), None)
    value = float(Decimal(match[1]) * scale)  # so that `100 ms` and `0.1 s` are the same float
    return Amount(value, dimension) if math.isfinite(value) else None


def written_like(value: float, example: str) -> str:
    """Write a value in the unit of `example`, to four digits: -0.3 like `-25 %` is `-30 %`."""
    match = _AMOUNT.fullmatch(example.translate(PLAIN_LETTERS).strip())
    unit = match[2] if match and is_unit(match[2]) else ""
    scale = float(_UNITS[unit.lower()][0]) if unit else 1.0
    return f"{float(f'{value / scale:.4g}'):g} {unit.replace('u', 'µ')}".strip()
