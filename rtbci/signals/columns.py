"""What a signal's numbers are called, and their units. Every chart and table takes them here."""

from msgspec import Struct

ARBITRARY_UNIT = "a.u."


class Quantity(Struct, frozen=True):
    """The title and unit of some numbers. `Column` has the meaning of each field."""

    title: str
    unit: str = ARBITRARY_UNIT
    is_dimensionless: bool = False
    is_percent: bool = False

    @property
    def heading(self) -> str:
        """The title as a heading. One with capitals of its own, such as classDis, keeps them."""
        return self.title.capitalize() if self.title.islower() else self.title

    @property
    def shown_scale(self) -> int:
        """The factor from a stored value to the one on a chart."""
        return 100 if self.is_percent else 1

    @property
    def shown_unit(self) -> str:
        """The unit on a chart: a percentage's `share of trials` becomes `% of trials`."""
        if not self.is_percent:
            return self.unit
        return f"% {self.unit.removeprefix('share ')}" if self.unit.startswith("share ") else "%"


class Column(Quantity, frozen=True, kw_only=True):
    """One column of signals.tsv, as the console, the report and BIDS present it.

    Parameters
    ----------
    title : str
        Columns with the same title and unit share a chart in the console.
    unit : str
        Such as ``"µV²"``. For a pure number, what sort it is, such as ``"ratio"``.
    is_dimensionless : bool
        Whether it is a pure number, whose unit in BIDS is 1.
    is_percent : bool
        Whether charts show it times 100. Files keep the value itself.
    limits : (float or None, float or None)
        The lowest and the highest value that it can take. None leaves that end open.
    is_zero_at_rest : bool
        Has no effect. It is accepted for the sake of plug-ins that were written for release 0.1.
    is_cumulative : bool
        Whether it sums up the run so far. It is then charted over the whole run, and is not
        averaged over blocks, since its blocks are not independent.
    chance : str or None
        The part of the same signal that has this column's chance level.
    is_charted : bool
        Whether the console draws it.
    legend : str or None
        Its line's name. The default is the column's name.
    waiting : str
        What its chart says until there is a value.

    Examples
    --------
    >>> from rtbci.extend import Column
    >>> Column("Amplitude", "µV", limits=(0, None)).shown_unit
    'µV'
    >>> Column("Change", "share of baseline", is_dimensionless=True, is_percent=True).shown_unit
    '% of baseline'
    """

    limits: tuple[float | None, float | None] = (None, None)
    is_zero_at_rest: bool = False
    is_cumulative: bool = False
    chance: str | None = None
    is_charted: bool = True
    legend: str | None = None
    waiting: str = "No value yet"
