"""The inputs that a protocol declares. A rig says where each one comes from."""

from typing import Self

from pydantic import model_validator

from rtbci.channels import channel_key
from rtbci.config.kinds import Kinds
from rtbci.config.settings import Names, SettingError, Settings
from rtbci.units import Window

MISC = "misc"  # any sampled signal that is no voltage from the body
SAMPLED_KINDS = ("emg", "eog", MISC)
ANY_SAMPLED = "sampled"  # as a signal's `input_kind`: the EEG, unless `input` names one of those
MOST_SAMPLED_CHANNELS = 256


class Input(Settings):
    kind: str


class EegInput(Input):
    """The EEG, whose samples drive the ticks."""

    reference: Names | None = None
    """`average`, `laplacian`, `large_laplacian`, or channels whose mean to subtract."""


class RoiInput(Input):
    """One value for each region of interest and fMRI volume."""

    channels: Names
    """The regions, in the order in which a line of bare numbers gives them."""
    tr: Window
    """The time that one volume takes."""


class SampledInput(Input):
    """EMG, EOG or another sampled signal: a stream of its own, or columns of the EEG's."""

    channels: Names
    may_be_flat: bool = False
    """Whether a constant value is a true one, as from a switch. Otherwise it is a dead sensor."""

    @model_validator(mode="after")
    def _has_distinct_channels(self) -> Self:
        if len(self.channels) > MOST_SAMPLED_CHANNELS:
            message = f"there are more than {MOST_SAMPLED_CHANNELS}. Name fewer."
            raise SettingError(("channels",), message)
        if len(set(map(channel_key, self.channels))) < len(self.channels):
            raise SettingError(("channels",), "two of these name one channel. Remove one.")
        return self

    @property
    def is_voltage(self) -> bool:
        return self.kind != MISC


INPUT_KINDS = Kinds(
    "rtbci.inputs",
    "kind",
    {"eeg": f"{__name__}:EegInput", "roi": f"{__name__}:RoiInput"}
    | dict.fromkeys(SAMPLED_KINDS, f"{__name__}:SampledInput"),
)
