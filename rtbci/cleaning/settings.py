"""The settings of the steps that a rig lists under `clean`."""

from typing import Annotated

from pydantic import AfterValidator, Field

from rtbci.config.kinds import Kinds
from rtbci.config.settings import Settings

STEP_KINDS = Kinds(
    "rtbci.cleaning",
    "kind",
    {
        "gradient": "rtbci.cleaning.settings:GradientSettings",
        "pulse": "rtbci.cleaning.settings:PulseSettings",
    },
)


class StepSettings(Settings):
    kind: str


class GradientSettings(StepSettings):
    """Subtracts the mean of the last volumes."""

    marker: str = Field(default="R128", min_length=1)
    """The marker at the start of each volume."""
    volumes: int = Field(default=25, ge=2, le=100)
    """How many make the template. A short one subtracts brain signal too."""


class PulseSettings(StepSettings):
    """Subtracts the mean of the last heartbeats."""

    channel: str = Field(default="ECG", min_length=1)
    """Where the heartbeats are found."""
    beats: int = Field(default=100, ge=2, le=200)
    """How many make the template. A short one subtracts brain signal too."""


def _in_order(steps: tuple[StepSettings, ...]) -> tuple[StepSettings, ...]:
    kinds = [step.kind for step in steps]
    if kinds not in ([], ["gradient"], ["pulse"], ["gradient", "pulse"]):
        raise ValueError(
            "heartbeats cannot be found under the gradients, and no step can be done twice. "
            "List `gradient` once and then `pulse` once."
        )
    return steps


Steps = Annotated[tuple[Annotated[StepSettings, STEP_KINDS], ...], AfterValidator(_in_order)]
