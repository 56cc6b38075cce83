"""What a signal found in one run, in types that mean the same for every kind."""

import math
from enum import Enum

from msgspec import Struct
from msgspec.structs import force_setattr

from rtbci.signals.columns import Quantity
from rtbci.wording import percent


class Aspect(Enum):
    """The question that a measure answers. Advice and findings choose measures by it.

    Attributes
    ----------
    ACCURACY
        Which share of the trials did the present model get right?
    CROSS_VALIDATED
        Which share would a model get right that was trained on this run's other trials?
    BETWEEN_CLASSES
        How distinct are the classes from each other? It has one score for all of them.
    AGAINST_REST
        How distinct is each class from rest?
    STABILITY
        How alike are a class's trials? Its chance level is a floor that steady trials stay above.
    OTHER
        Any other. It is charted, tabled and tested for a trend, and gives no advice.

    Examples
    --------
    >>> from rtbci.extend import Aspect
    >>> Aspect.CROSS_VALIDATED.is_accuracy, Aspect.OTHER.is_accuracy
    (True, False)
    """

    ACCURACY = "accuracy"
    CROSS_VALIDATED = "cross-validated"
    BETWEEN_CLASSES = "between classes"
    AGAINST_REST = "against rest"
    STABILITY = "stability"
    OTHER = "other"

    @property
    def is_accuracy(self) -> bool:
        return self in (Aspect.ACCURACY, Aspect.CROSS_VALIDATED)


class Measure(Quantity, frozen=True, kw_only=True):
    """Something that a kind computes once for each run.

    Parameters
    ----------
    title, unit, is_dimensionless, is_percent
        As in `Column`. Write the title as it would stand inside a sentence.
    key : str
        A study file names the measure as ``SIGNAL.key``.
    aspect : Aspect
        The question that it answers.
    meaning : str
        A sentence that explains it in the report.
    direction : {1, -1, 0}
        1 if more is better, -1 if less is, and 0 if neither.
    depends_on_count : bool
        Whether its expected value changes with the number of epochs. If so, only runs with
        about as many epochs enter one trend.
    replaces : str
        The key of a measure that depends on the count, if this is its corrected form. A study
        that names that measure as its outcome is tested on this one.

    Examples
    --------
    >>> from rtbci.extend import Measure
    >>> Measure("peak frequency", "Hz", key="peak", direction=0).heading
    'Peak frequency'
    """

    key: str
    aspect: Aspect = Aspect.OTHER
    meaning: str = ""
    direction: int = 1
    depends_on_count: bool = False
    replaces: str = ""


class Score(Struct, frozen=True):
    """A measure's value in one run. A number that is not known is None, and NaN becomes None.

    Parameters
    ----------
    measure : Measure
    value : float or None
    group : str
        The class or phase, if the measure has a value for each.
    chance : float or None
        The significance bound: the value that 5 % of runs without any effect go beyond.
    p_value : float or None
        Findings on distinctness rest on it.
    low, high : float or None
        Its 95 % interval. Without one, the report gives an accuracy Wilson's.
    epochs : dict of str to int
        How many epochs of each group it rests on.
    blocks : dict of str to int
        From how many phases of each class they came, since epochs of one phase are not
        independent. Without it, the report counts the run's phases.
    by_class : dict of str to float
        If the value is of all classes together, that of each. A study can follow them apart.

    Examples
    --------
    >>> from rtbci.extend import Measure, Score
    >>> score = Score(Measure("ERD", "dB", key="erd"), -2.5, "left", chance=float("nan"))
    >>> score.name, score.value, score.chance
    ('ERD for left', -2.5, None)
    """

    measure: Measure
    value: float | None
    group: str = ""
    chance: float | None = None
    p_value: float | None = None
    low: float | None = None
    high: float | None = None
    epochs: dict[str, int] = {}
    blocks: dict[str, int] = {}
    by_class: dict[str, float | None] = {}

    def __post_init__(self) -> None:
        for name in ("value", "chance", "p_value", "low", "high"):
            number = getattr(self, name)
            is_known = number is not None and math.isfinite(number)
            force_setattr(self, name, float(number) if is_known else None)

    @property
    def name(self) -> str:
        return self.measure.title + (f" for {self.group}" if self.group else "")

    @property
    def text(self) -> str:
        """The value, such as `0.52`, with its bound unless a p-value decides on it."""
        if self.value is None:
            return "n/a"
        if self.chance is None or self.p_value is not None:
            return self._shown(self.value)
        name = "floor" if self.measure.aspect is Aspect.STABILITY else "significance bound"
        return f"{self._shown(self.value)} ({name} {self._shown(self.chance)})"

    def _shown(self, number: float) -> str:
        if self.measure.is_percent:
            return percent(number)
        is_pure = self.measure.is_dimensionless
        return f"{number:.2f}" if is_pure else f"{number:.3g} {self.measure.unit}"


class SignalResults(Struct, frozen=True):
    """One signal's entry in summary.json, as its kind reads it.

    Parameters
    ----------
    scores : list of Score
    epochs : dict of str to int
        The epochs that it used, by class.
    left_out : int
        The epochs that it lost to gaps and artefacts.
    lines : list of str
        What the terminal prints after the run. The default is a line for each score.
    warnings : list of str
        For the operator and the run's notes. Each follows the signal's name in a sentence.

    Attributes
    ----------
    means : dict
        For each part, its mean in each phase. rtbci fills in this and those below.
    is_trained : bool
        Whether it was trained on this run.
    fault : str
        Why the entry could not be read. Empty if it could.
    lag, lagged_means : float, dict
        The seconds by which its main column follows the brain, and that column's means when each
        phase is read so much later. Runs of release 0.1 have neither.

    Examples
    --------
    >>> from rtbci.extend import Aspect, Measure, Score, SignalResults
    >>> erd = Measure("ERD", "dB", key="erd")
    >>> results = SignalResults([Score(erd, -2.5, "left")], epochs={"left": 12}, left_out=1)
    >>> [score.text for score in results.of(Aspect.OTHER)]
    ['-2.5 dB']
    """

    scores: list[Score] = []
    epochs: dict[str, int] = {}
    left_out: int = 0
    lines: list[str] = []
    means: dict[str, dict[str, float | None]] = {}
    is_trained: bool = False
    fault: str = ""
    lag: float = 0.0
    lagged_means: dict[str, float | None] = {}
    warnings: list[str] = []

    def of(self, aspect: Aspect) -> list[Score]:
        """Return the scores of the first measure that answers this question."""
        scores = [score for score in self.scores if score.measure.aspect is aspect]
        return [score for score in scores if score.measure == scores[0].measure]
