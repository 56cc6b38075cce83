"""The settings of a protocol file, which describes an experiment. The equipment is in the rig.

A protocol lists runs, a run repeats a `Trial`, a trial has phases, and a phase shows stimuli. The
docstrings of these classes and their fields go into the JSON schema, for users' editors.
"""

from typing import Annotated, Any, Literal, Self

from msgspec.structs import replace
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from rtbci.computation import LATEST, Computation
from rtbci.config.settings import FormatVersion, Name, Names, SettingError, Settings, as_list
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.feedback.base import FeedbackSettings
from rtbci.languages.own import Language, OwnWords
from rtbci.languages.shipped import ENGLISH
from rtbci.protocol.derived_units import with_derived_units
from rtbci.protocol.outputs import OutputRule
from rtbci.protocol.parameters import Parameters
from rtbci.protocol.questions import QUESTION_KINDS, QuestionSettings
from rtbci.scenes import VIDEO
from rtbci.signals import SIGNAL_KINDS
from rtbci.signals.artefacts import ArtefactSettings
from rtbci.signals.base import SignalSettings, describe_parts, describe_signal
from rtbci.signals.columns import ARBITRARY_UNIT, Column
from rtbci.signals.inputs import (
    ANY_SAMPLED,
    INPUT_KINDS,
    MISC,
    EegInput,
    Input,
    RoiInput,
    SampledInput,
)
from rtbci.signals.region_source import RegionSource
from rtbci.units import Duration, DurationRange, Hertz, Seconds

MOST_TRIALS = 10_000  # in a run
OUTCOME = "outcome"  # under `when`, and in events.tsv
TIMEOUT = "timeout"  # the outcome of a phase that has met none of its conditions

_STIMULUS_KINDS = ("cross", "feedback", "text", "image", VIDEO, "sound")
_BARE_STIMULI = ("cross", "feedback")


def _sensible_update_rate(rate: float) -> float:
    if not 0.5 <= rate <= 100:
        raise ValueError(f"{rate:g} Hz is out of range. Use 0.5 to 100 Hz.")
    return rate


class Show(Settings):
    """One stimulus. `cross` is short for `{cross: true}`, and `feedback` likewise."""

    cross: bool = False
    feedback: bool = False
    """The run's feedback, if it has one."""
    text: str | None = Field(default=None, max_length=2000)
    image: str | None = Field(default=None, max_length=1000)
    """A shipped image's name, such as arrow_left, or a file's path from the protocol's folder."""
    video: str | None = Field(default=None, max_length=1000)
    """A file's path from the protocol's folder. It plays once, without its sound."""
    sound: str | None = Field(default=None, max_length=1000)
    """A shipped sound's name, such as beep, or a file's path from the protocol's folder."""
    at: Seconds = 0.0
    """From the start of the phase."""
    duration: Duration | None = Field(default=None, alias="for")
    """If left out, a sound plays to its end, and anything else stays until the phase ends."""
    when: dict[str, Names] = Field(default_factory=dict)
    """Only in trials with these varied values, or after such an `outcome`."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return {given: True} if isinstance(given, str) else given

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        full = handler.resolve_ref_schema(handler(schema))
        return {"anyOf": [{"enum": list(_BARE_STIMULI)}, dict(full)]}

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in _STIMULUS_KINDS) != 1:
            raise ValueError(
                f"each entry shows one thing. Give one of {', '.join(_STIMULUS_KINDS)}."
            )
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in _STIMULUS_KINDS if getattr(self, kind))

    @property
    def content(self) -> str:
        return "" if self.kind in _BARE_STIMULI else str(getattr(self, self.kind))


class PhaseSettings(Settings):
    """A stretch of a trial. `$hand` in its name or stimuli is the trial's value of `hand`."""

    name: str
    duration: DurationRange
    """A range, such as 1.5-3.5 s, is drawn from evenly."""
    show: Annotated[tuple[Show, ...], BeforeValidator(as_list)] = ()
    until: dict[Name, str] = Field(default_factory=dict)
    """Outcomes and their conditions. The phase ends at the first tick that meets one."""
    when: dict[str, Names] = Field(default_factory=dict)
    """Only in trials with these varied values, or after such an `outcome`."""
    once: bool = False
    """Only in the first trial of each run."""


class Trial(Settings):
    """Phases in order."""

    vary: dict[Name, Names] = Field(default_factory=dict)
    """Trials take every combination of these values."""
    phases: tuple[PhaseSettings, ...] = Field(min_length=1)


Role = Literal["localizer", "baseline", "calibration", "training", "transfer"]


class RunSettings(Settings):
    """Trials that are recorded together."""

    name: Name
    trial: str
    """The name of one of the protocol's `trials`."""
    repeat: int = Field(default=1, ge=1, le=MOST_TRIALS)
    """How often each combination of `vary` occurs."""
    shuffle: bool = True
    """Whether the trials come in a random order."""
    split: int = Field(default=1, ge=1, le=99)
    """Deals the trials into this many runs, named NAME-1, NAME-2 and so on."""
    feedback: str | None = None
    """The name of the feedback to give. Without one, the run has none."""
    train: Names | None = None
    """The decoders to train on this run's trials, when it ends."""
    instructions: str = Field(default="", max_length=2000)
    """Shown before the run."""
    ask: Names | None = None
    """The questions to put after the run, or after each of its parts."""
    role: Role | None = None
    """What the run is for, which decides the verdicts that it enters. Inferred if left out."""

    def names(self) -> list[str]:
        """Return the names of the runs that this entry makes."""
        parts = range(1, self.split + 1)
        return [f"{self.name}-{part}" for part in parts] if self.split > 1 else [self.name]


class Counterbalance(Settings):
    """Runs whose order differs between participants."""

    counterbalance: tuple[RunSettings, ...] = Field(min_length=2)


def _read_run(given: Any) -> Any:
    # Choosing here keeps pydantic from reporting the faults of both alternatives.
    is_group = isinstance(given, dict) and "counterbalance" in given
    return (Counterbalance if is_group else RunSettings).model_validate(given)


def _column(signal: str, part: str) -> str:
    return f"{signal}.{part}" if part else signal


def _without_volts(about: Column) -> Column:
    """A `misc` input keeps its sender's numbers, so what is made of them is not in µV."""
    return replace(about, unit=ARBITRARY_UNIT) if about.unit.startswith("µV") else about


class ProtocolFields(Settings):
    """A protocol whose parts are each right, and not yet checked against each other."""

    format: FormatVersion
    """The version of the file's format: 1."""
    name: Name
    description: str = ""
    update_rate: Annotated[Hertz, AfterValidator(_sensible_update_rate)] = 8.0
    """Ticks a second."""
    parameters: Parameters = Field(default_factory=dict)
    inputs: dict[Name, Annotated[Input, INPUT_KINDS]]
    artefacts: ArtefactSettings | None = None
    signals: dict[Name, Annotated[SignalSettings, SIGNAL_KINDS]] = Field(default_factory=dict)
    feedback: dict[Name, Annotated[FeedbackSettings, FEEDBACK_KINDS]] = Field(default_factory=dict)
    outputs: dict[Name, OutputRule] = Field(default_factory=dict)
    language: Language = ENGLISH
    """Of the participant's screen: en, fr, de, es, or one under `words`."""
    words: dict[Language, OwnWords] = Field(default_factory=dict)
    """By language: your own words for the screen, and translations of this protocol's texts."""
    progress: bool = True
    """Whether the participant sees their results between runs."""
    questions: dict[Name, Annotated[QuestionSettings, QUESTION_KINDS]] = Field(default_factory=dict)
    ask: Names | None = None
    """The questions to put after the session's last run."""
    trials: dict[Name, Trial]
    runs: tuple[Annotated[RunSettings | Counterbalance, BeforeValidator(_read_run)], ...] = Field(
        min_length=1
    )

    _computation: Computation = PrivateAttr(default=LATEST)

    @property
    def computation(self) -> Computation:
        """The version that computes it: the latest, unless it was read from an older journal."""
        return self._computation

    def computed_by(self, computation: Computation) -> Self:
        copy = self.model_copy()
        copy._computation = computation
        return copy

    @property
    def outcomes(self) -> tuple[str, ...]:
        """Every outcome that a phase can have."""
        named = [name for trial in self.trials.values() for p in trial.phases for name in p.until]
        return (*dict.fromkeys(named), TIMEOUT) if named else ()

    @property
    def has_rules(self) -> bool:
        """Whether it has parameters, outputs or outcomes, whose names are then reserved."""
        return bool(self.parameters or self.outputs or self.outcomes)

    def run_steps(self) -> list[tuple[RunSettings, ...]]:
        """Return the runs in order. Counterbalanced runs share one step."""
        return [e.counterbalance if isinstance(e, Counterbalance) else (e,) for e in self.runs]

    def run_settings(self, name: str) -> RunSettings:
        """Return the entry that makes the run of this name."""
        return next(run for step in self.run_steps() for run in step if name in run.names())

    @property
    def has_eeg(self) -> bool:
        return bool(self.inputs_of_kind("eeg"))

    @property
    def eeg_input(self) -> str:
        """The name of the EEG's input, or nothing."""
        return next(iter(self.inputs_of_kind("eeg")), "")

    @property
    def reference(self) -> tuple[str, ...]:
        eeg = self.inputs.get(self.eeg_input)
        return eeg.reference or () if isinstance(eeg, EegInput) else ()

    @property
    def roi_inputs(self) -> dict[str, RoiInput]:
        return {name: each for name, each in self.inputs.items() if isinstance(each, RoiInput)}

    @property
    def sampled_inputs(self) -> dict[str, SampledInput]:
        """The inputs such as EMG, which have samples but do not drive the ticks."""
        return {name: each for name, each in self.inputs.items() if isinstance(each, SampledInput)}

    @property
    def tr(self) -> float | None:
        """The scanner's repetition time, if the protocol has an ROI input."""
        return next((roi.tr for roi in self.roi_inputs.values()), None)

    def inputs_of_kind(self, kind: str | None) -> list[str]:
        return [name for name, each in self.inputs.items() if each.kind == kind]

    def input_of(self, signal: str) -> str:
        """Return the name of the input that a signal reads, or nothing if it reads none."""
        settings = self.signals[signal]
        fitting = self.inputs_of_kind(settings.input_kind)
        if settings.input_kind == ANY_SAMPLED:
            fitting = self.inputs_of_kind("eeg") + (
                list(self.sampled_inputs) if settings.input else []
            )
        if settings.input in fitting or (settings.input is None and len(fitting) == 1):
            return settings.input or fitting[0]
        if settings.input_kind is None and settings.input is None:
            return ""
        if settings.input_kind is None:
            way_out = "reads only other signals. Remove `input`."
        elif fitting:
            way_out = f"needs its `input` named. Choose from: {', '.join(fitting)}."
        else:
            kind = "eeg" if settings.input_kind == ANY_SAMPLED else settings.input_kind
            way_out = f"needs an input of kind {kind}. Add one under `inputs`."
        raise SettingError(("signals", signal, "input"), f"this signal {way_out}")

    def sources(self) -> list[RegionSource]:
        """Return each region of the brain that a signal reads, once."""
        found = (each for signal in self.signals.values() for each in signal.sources().values())
        return list(dict.fromkeys(found))

    def columns(self) -> dict[str, str]:
        """Return the signal behind each column of signals.tsv.

        Programs read columns by their place, so those of a later computation come last.
        """
        added = []
        for name, settings in self.signals.items():
            later = describe_signal(settings).later_parts
            added += [(later.get(part, Computation.FIRST), name, part) for part in settings.parts()]
        added.sort(key=lambda each: each[0])
        return {_column(name, part): name for by, name, part in added if by <= self.computation}

    def described_columns(self) -> dict[str, Column]:
        """Return the title, unit and limits of each column of signals.tsv."""
        misc = self.inputs_of_kind(MISC)
        described = {
            _column(name, part): _without_volts(about) if settings.input in misc else about
            for name, settings in self.signals.items()
            for part, about in describe_parts(settings).items()
        }
        signals = {name: describe_signal(each) for name, each in self.signals.items()}
        return with_derived_units({column: described[column] for column in self.columns()}, signals)

    def driver_columns(self) -> tuple[str, ...]:
        """Return the columns that drive any feedback."""
        used = {column for each in self.feedback.values() for column in each.drivers().values()}
        return tuple(column for column in self.columns() if column in used)
