"""What a kind of signal says about itself, so that no other code has to know the kinds."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from rtbci.computation import Computation
from rtbci.decoding.own import OwnClassifier
from rtbci.formulas.formula import Formula
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.columns import Column
from rtbci.signals.results import Measure, SignalResults

if TYPE_CHECKING:  # epochs are built on signals, which return descriptions
    from rtbci.signals.base import Context, Signal
    from rtbci.signals.epochs import Epochs


@dataclass(frozen=True)
class Training:
    """Says that a kind learns, so that a run may name it under `train`, and what that takes.

    Parameters
    ----------
    classes : Epochs or None
        The epochs that it learns from. Each of their phases is a class. With None, any run will do.
    least_trials : int
        Of each class. A protocol whose run has fewer is refused.
    starting_model : callable or None
        For rtbci's own kinds, if they need no calibration. It is given the participant's earlier
        models, newest first, and returns one of them or a prior.
    collector : callable or None
        For rtbci's own kinds, if `rtbci train` can train them. It builds their `Collector`.

    Examples
    --------
    >>> from rtbci.extend import Epochs, Training
    >>> classes = Epochs.model_validate({"phases": ["left", "right"], "every": "1 s"})
    >>> Training(classes, least_trials=4).shortage({"left": 5, "right": 2})
    "class 'right' has 2 trials, and training needs 4"
    """

    classes: "Epochs | None" = None
    least_trials: int = 1
    starting_model: Callable[[Iterable[Model]], Model] | None = None
    collector: "Callable[[Context], Signal] | None" = None

    def shortage(self, counts: Mapping[str, int]) -> str:
        """Say why these counts of trials, by class, are too few. Empty if they are enough."""
        if self.classes is None:
            return ""
        fewest = min(self.classes.phases, key=lambda name: counts.get(name, 0))
        if (count := counts.get(fewest, 0)) >= self.least_trials:
            return ""
        has = f"class '{fewest}' has {count or 'no'} trials"
        return f"{has}, and training needs {self.least_trials}"

    def shortage_in(self, phases: Iterable[tuple[str, float]]) -> str:
        """Say the same of a run with these phases, each a name and a duration."""
        counts: Counter[str] = Counter()
        for (name, duration), times in Counter(phases).items():
            counts[name] += times * len(list(self.classes.onsets(duration))) if self.classes else 0
        return self.shortage(counts)


@dataclass(frozen=True)
class SignalDescription:
    """All that the console, the report, a study and BIDS know about a signal.

    `SignalSettings.__rtbci_describe__` returns it. Later releases add fields with defaults here,
    and no members to the classes that a plug-in subclasses.

    Parameters
    ----------
    column : Column
        The title and unit of its values.
    methods : str
        Ends the report's sentence "The signal NAME was …".
    parts : mapping of str to Column
        For those of its parts that differ from `column`.
    measures : sequence of Measure
        What it computes once for each run.
    read_results : callable or None
        Turns what `Signal.summary` stored into `SignalResults`. NaN has become None by then.
        Runs are kept for years, so it must also read what earlier versions of the kind stored.
    has_phase_means : bool
        Whether its mean in a phase is a result. Say False if only its `measures` should judge it.
    training : Training or None
        None if it does not learn.
    intensity_rois : sequence of str
        The ROIs that it divides by. The operator is warned if one of them is not above 0.
    reads_every_channel : bool
        If so, runs with different caps do not enter one trend.
    baseline_run : str
        The earlier run that its values are scored against, as a z-score's can be. In transfer
        runs it is then tested against 0.
    later_parts : mapping of str to int
        For rtbci's own kinds: the parts that came after the first release, each with the version
        of the computation that added it. They end `parts()`. Their columns follow those of all
        other signals, and a run of an earlier computation has no value for them.
    live_keys : sequence of str
        For rtbci's own kinds: the settings that a parameter may change in mid-run. The signal is
        then an `AdjustableSignal`.
    mean_of : str
        For rtbci's own kinds: the column that it averages over time. It takes that column's unit
        and limits, and is scored against the same run.
    averaged_phases : sequence of str
        For rtbci's own kinds: the phases over which it takes that mean, to hold it afterwards.
    unit_of : Formula or None
        For rtbci's own kinds: the formula whose unit it has.
    is_spatial_filter : bool
        For rtbci's own kinds: whether a derivation may name it.
    classifier : OwnClassifier or None
        For rtbci's own kinds: the lab's classifier that it asks. It is then an `AskingSignal`.
    needs_realignment : bool
        Whether it reads each volume's `realignment`. A source without it is then refused.
    classes : sequence of str
        The phases that it tells apart. A study can then follow its accuracy, distinctiveness from
        rest and stability in each, as ``SIGNAL.key.CLASS``.

    Examples
    --------
    >>> from rtbci.extend import Column, SignalDescription
    >>> about = SignalDescription(Column("Amplitude", "µV"), "the amplitude of C3")
    >>> about.column.unit, about.training
    ('µV', None)
    """

    column: Column
    methods: str
    _: KW_ONLY
    parts: Mapping[str, Column] = field(default_factory=dict)
    measures: Sequence[Measure] = ()
    read_results: Callable[[Json], SignalResults] | None = None
    has_phase_means: bool = True
    training: Training | None = None
    intensity_rois: Sequence[str] = ()
    reads_every_channel: bool = False
    later_parts: Mapping[str, Computation] = field(default_factory=dict)
    baseline_run: str = ""
    live_keys: Sequence[str] = ()
    mean_of: str = ""
    averaged_phases: Sequence[str] = ()
    unit_of: Formula | None = None
    is_spatial_filter: bool = False
    classifier: OwnClassifier | None = None
    needs_realignment: bool = False
    classes: Sequence[str] = ()
