"""The study file: arms, sessions, and how participants are allocated.

`load_design` reads it for `rtbci study create`, and checks it against its protocols. The docstrings
of the settings go into the JSON schema, for users' editors.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WithJsonSchema,
    model_serializer,
    model_validator,
)

from rtbci.config.settings import (
    FormatVersion,
    Name,
    Names,
    SettingError,
    Settings,
    as_list,
    load_settings,
)
from rtbci.config.shipped import find_file
from rtbci.errors import InputError, listing, suggest
from rtbci.feedback.base import regulated_columns
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.study.measures import measures_of

LARGEST_BLOCK = 200
MOST_MODELLED_SESSIONS = 40


def _session_id(given: str) -> str:
    if not re.fullmatch(r"[^\W_]{1,40}", given):
        raise ValueError(f"'{given[:60]}' cannot name a session. Use up to 40 letters and digits.")
    return given


Driver = Literal["real", "yoked", "control"]


class Arm(Settings):
    """A group of participants. Every arm runs the same protocols."""

    feedback: Driver
    """What the feedback follows: their own signal, an earlier participant's, or `control`."""
    share: int = Field(default=1, ge=1, le=20)
    """Shares of 2 and 1 allocate two to one."""


def _expand_arm(given: Any) -> Any:
    return {"feedback": given} if isinstance(given, str) else given


_OR_SHORT = BeforeValidator(_expand_arm, json_schema_input_type=Arm | Driver)


class StandIn(Settings):
    """Smooth noise for yoked feedback without a donor, with 0 the start and 1 the target.

    With the default values it only opens a run, and the participant's own past signal follows.
    """

    level: float = Field(default=0.35, ge=-2, le=2)
    """Its mean."""
    spread: float = Field(default=0.25, gt=0, le=2)
    """Its standard deviation."""


_SessionId = Annotated[str, WithJsonSchema({"type": ["string", "integer"]})]  # editors read 01 as 1


class PrimaryOutcome(Settings):
    """The primary outcome: one number for each participant, on which the arms are compared."""

    measure: str
    """A fed-back signal, or one like `decoder.accuracy` or `skill.class_dis_corrected`."""
    session: _SessionId | None = None
    """Whose runs are averaged. If left out: the last session that has the measure."""
    baseline: _SessionId | None = None
    """An earlier session, whose mean is subtracted. The mixed model adjusts for it instead."""
    analysis: Literal["t_test", "mixed"] = "t_test"
    """Welch's test of those who have the outcome, or a mixed model of every run that leads up to
    it, which adjusts for the baseline and the strata and keeps those who missed sessions."""

    def sessions_up_to(self, measured: Sequence[str]) -> list[str]:
        """Of the sessions with the measure, return those after the baseline, up to the outcome."""
        first = measured.index(self.baseline) + 1 if self.baseline else 0
        return list(measured[first : measured.index(self.session or measured[-1]) + 1])

    @model_serializer(mode="wrap")
    def _without_default(self, write: SerializerFunctionWrapHandler) -> Any:
        # A study's fingerprint is of this text, and release 0.1 wrote no `analysis`.
        fields = write(self)
        if self.analysis == "t_test":
            fields.pop("analysis", None)
        return fields


def _expand_outcome(given: Any) -> Any:
    return {"measure": given} if isinstance(given, str) else given


class StudyDesign(Settings):
    """A study."""

    format: FormatVersion
    name: Name
    description: str = ""
    blinded: bool = True
    """Whether arms are hidden until `rtbci study unblind`."""
    arms: dict[Name, Annotated[Arm, _OR_SHORT]] = Field(min_length=1, max_length=20)
    sessions: dict[Annotated[str, AfterValidator(_session_id)], str] = Field(min_length=1)
    """Each session's protocol, in order: a path from this file, or a shipped protocol's name."""
    outcome: Annotated[
        PrimaryOutcome | None,
        BeforeValidator(_expand_outcome, json_schema_input_type=PrimaryOutcome | str | None),
    ] = None
    """The primary outcome. Without one, a report marks every contrast as exploratory."""
    control: dict[str, str] = Field(default_factory=dict)
    """For a `control` arm: the column that takes the place of each that drives the feedback."""
    stand_in: StandIn = StandIn()
    strata: dict[Name, Names] = Field(default_factory=dict)
    """Factors and their levels. Each combination has its own sequence of blocks."""
    block_sizes: Annotated[tuple[int, ...], BeforeValidator(as_list)] = ()
    """Each block's size is drawn from these. If left out: 2 and 3 times the sum of the shares."""
    seed: str | None = Field(default=None, min_length=1, max_length=200)
    """Whoever knows it can work out every arm. If left out, a secret one is drawn."""

    @property
    def smallest_block(self) -> list[str]:
        """The arms of the smallest balanced block."""
        return [name for name, arm in self.arms.items() for _ in range(arm.share)]

    @property
    def has_sham(self) -> bool:
        return self.uses("yoked") or self.uses("control")

    def uses(self, feedback: Driver) -> bool:
        return any(arm.feedback == feedback for arm in self.arms.values())

    @model_validator(mode="after")
    def _parts_fit(self, info: ValidationInfo) -> Self:
        unit = len(self.smallest_block)
        for index, size in enumerate(self.block_sizes):
            if not 0 < size <= LARGEST_BLOCK or size % unit:
                raise SettingError(
                    ("block_sizes", index),
                    f"a block of {size} does not fit the arms. "
                    f"Use a multiple of {unit}, up to {LARGEST_BLOCK}.",
                )
        if len({name.casefold() for name in self.sessions}) < len(self.sessions):
            raise SettingError(("sessions",), "two names differ only in case. Rename one.")
        if self.uses("yoked") and not self.uses("real"):
            raise SettingError(("arms",), "a yoked arm needs donors. Add an arm that is `real`.")
        if self.control and not self.uses("control"):
            raise SettingError(("control",), "no arm is `control`. Add one, or remove this.")
        if info.context:  # a created study has its own copies, which were checked then
            _check_protocols(self, info.context["folder"])
        return self


def load_design(path_or_name: str | Path) -> tuple[StudyDesign, dict[str, Path]]:
    """Return a checked study file, and the protocol file of each of its sessions."""
    path = find_file(path_or_name, "studies")
    design = load_settings(StudyDesign, path)
    return design, {s: find_protocol(name, path.parent) for s, name in design.sessions.items()}


def find_protocol(name: str, folder: Path) -> Path:
    is_path = Path(name).name != name or (folder / name).is_file()
    path = find_file(folder / name if is_path else name, "protocols")
    return path.absolute()


def _check_protocols(design: StudyDesign, folder: Path) -> None:
    protocols: dict[str, Protocol] = {}
    for session, name in design.sessions.items():
        try:
            if name not in protocols:
                protocols[name] = load_protocol(find_protocol(name, folder))
        except InputError as error:
            raise SettingError(("sessions", session), str(error)) from error
    drivers = {column for protocol in protocols.values() for column in protocol.driver_columns()}
    if not drivers and design.has_sham:
        raise SettingError(("arms",), "no protocol has feedback to sham. Make the arms `real`.")
    for column in design.control:
        if column not in drivers:
            hint = suggest(column, sorted(drivers))
            raise SettingError(("control", column), f"this drives no feedback. {hint}")
    for protocol in protocols.values() if design.uses("control") else ():
        _check_control(design.control, protocol)
    if design.outcome:
        by_session = {session: protocols[name] for session, name in design.sessions.items()}
        _check_outcome(design.outcome, by_session, design.has_sham)


def _check_outcome(outcome: PrimaryOutcome, protocols: dict[str, Protocol], has_sham: bool) -> None:
    measures = {session: measures_of(each, has_sham) for session, each in protocols.items()}
    sessions = [session for session, known in measures.items() if outcome.measure in known]
    if not sessions and any(outcome.measure in measures_of(p) for p in protocols.values()):
        raise SettingError(
            ("outcome",),
            f"in a sham arm, '{outcome.measure}' depends on the sham, and not on the participant "
            "alone. Use a fed-back signal's mean in a phase without `until`, written as "
            "SIGNAL.PHASE. A final test with trials of fixed length gives one.",
        )
    if not sessions:
        hint = suggest(outcome.measure, sorted({key for each in measures.values() for key in each}))
        raise SettingError(("outcome",), f"no session measures '{outcome.measure[:80]}'. {hint}")
    for key, session in (("session", outcome.session), ("baseline", outcome.baseline)):
        if session is not None and session not in sessions:
            message = (
                f"no session of this name has the outcome's measure. Use: {listing(sessions)}."
            )
            raise SettingError(("outcome", key), message)
    earlier = sessions[: sessions.index(outcome.session or sessions[-1])]
    if outcome.baseline is not None and outcome.baseline not in earlier:
        message = "this must come before the outcome's session. Name an earlier one, or remove it."
        raise SettingError(("outcome", "baseline"), message)
    count = len(outcome.sessions_up_to(sessions))
    if outcome.analysis == "mixed" and count > MOST_MODELLED_SESSIONS:
        raise SettingError(
            ("outcome", "analysis"),
            f"the mixed model takes up to {MOST_MODELLED_SESSIONS} sessions, and this outcome has "
            f"{count}. Name a later `baseline` or an earlier `session`, or use `t_test`.",
        )


def _check_control(control: dict[str, str], protocol: Protocol) -> None:
    for feedback in protocol.feedback.values():
        regulated = regulated_columns(feedback)
        for column in feedback.drivers().values():
            other = control.get(column)
            if other is None and column in regulated:
                raise SettingError(
                    ("control",),
                    f"'{column}' drives feedback in {protocol.name}, and would stay real. "
                    f"Name its control signal: `control: {{{column}: OTHER}}`.",
                )
            if other == column:
                raise SettingError(("control", column), "this is the real signal. Name another.")
            if other is not None and other not in protocol.columns():
                hint = suggest(other, [each for each in protocol.columns() if each != column])
                message = f"{protocol.name} has no column '{other[:80]}'. {hint}"
                raise SettingError(("control", column), message)
