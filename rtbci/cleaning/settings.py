"""The settings of the steps that a rig lists under `clean`."""

from typing import Annotated

from msgspec.structs import replace
from pydantic import AfterValidator, Field

from rtbci.channels import channel_key
from rtbci.config.kinds import Kinds
from rtbci.config.settings import Settings
from rtbci.messages import EegInfo

STEP_KINDS = Kinds(
    "rtbci.cleaning",
    "kind",
    {
        "gradient": "rtbci.cleaning.settings:GradientSettings",
        "pulse": "rtbci.cleaning.settings:PulseSettings",
        "loops": "rtbci.cleaning.settings:LoopSettings",
    },
)


class StepSettings(Settings):
    kind: str
    max_residue: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    """The most that may remain of the artefact, over the EEG's own power."""


class GradientSettings(StepSettings):
    """Subtracts the mean of the last volumes."""

    marker: str = Field(default="R128", min_length=1)
    """The marker at the start of each volume, or of each slice."""
    volumes: int = Field(default=25, ge=2, le=100)
    """How many make the template. A short one subtracts brain signal too."""


class PulseSettings(StepSettings):
    """Subtracts the mean of the last heartbeats."""

    channel: str | None = Field(default="ECG", min_length=1)
    """The ECG. If it fails or is null, the heartbeats are found in the EEG."""
    beats: int = Field(default=100, ge=2, le=200)
    """How many make the template. A short one subtracts brain signal too."""


class LoopSettings(StepSettings):
    """Subtracts what carbon-wire loops on the cap pick up."""

    channels: tuple[str, ...] = Field(min_length=1, max_length=16)
    """The loops."""


def _in_order(steps: tuple[StepSettings, ...]) -> tuple[StepSettings, ...]:
    kinds = [step.kind for step in steps]
    if kinds != [kind for kind in ("gradient", "pulse", "loops") if kind in kinds]:
        raise ValueError(
            "heartbeats cannot be found under the gradients, and no step can be done twice. "
            "List the steps in the order `gradient`, `pulse`, `loops`."
        )
    return steps


Steps = Annotated[tuple[Annotated[StepSettings, STEP_KINDS], ...], AfterValidator(_in_order)]


def without_loops(eeg: EegInfo, steps: Steps) -> EegInfo:
    """Return `eeg` with its loops no longer counted as electrodes, as by an average reference."""
    loops = {channel_key(c) for s in steps if isinstance(s, LoopSettings) for c in s.channels}
    pairs = zip(eeg.labels, eeg.is_eeg, strict=True)
    return replace(
        eeg, is_eeg=tuple(is_eeg and channel_key(label) not in loops for label, is_eeg in pairs)
    )
