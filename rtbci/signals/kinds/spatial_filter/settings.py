"""A spatial filter's settings, and how its entry in summary.json is read."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rtbci.config.settings import Names, SettingError
from rtbci.messages import Json
from rtbci.signals.base import Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription, Training
from rtbci.signals.epochs import Epochs
from rtbci.signals.results import SignalResults
from rtbci.units import Band, Window
from rtbci.wording import band_text, joined

LEAST_EPOCHS = {"csp": 4, "ssd": 10}  # of each phase
MOST_CHANNELS = 128
FLANK_HZ = (1.0, 3.0)  # SSD's flanks lie this far from the band's edges
SIGNIFICANCE = 0.05
MUSCLE_SHARE = 0.5


class SpatialFilterSettings(SignalSettings):
    """A weighted sum of channels, learnt in a run that says `train`. Its value is its band power.

    `csp` finds the sum whose power in the band is lowest in the first class relative to the second.
    `ssd` finds the one whose power in the band is highest relative to 2 Hz flanks on both sides.
    Any derivation can be `{spatial_filter: NAME}`. `rtbci.dsp.spatial_filters` has the formulas.
    """

    method: Literal["csp", "ssd"]
    channels: Names | None = None
    """Every EEG channel, if left out."""
    band: Band
    classes: Epochs | None = None
    """For `csp`: two phases, first the one in which the rhythm weakens."""
    epochs: Epochs | None = None
    """For `ssd`: where the rhythm is present."""
    component: int = Field(default=1, ge=1, le=8)
    """2 is the next best filter, whose output is uncorrelated with the first's."""
    window: Window = 2.0
    """Of its own band power."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        key, other = self._key, "epochs" if self.method == "csp" else "classes"
        if getattr(self, other):
            raise SettingError(
                (other,), f"{self.method} learns from `{key}`, not from `{other}`. Rename this key."
            )
        if getattr(self, key) is None:
            raise SettingError((key,), f"{self.method} needs epochs to learn from. Add `{key}`.")
        if self.method == "csp" and len(self.learns_from.phases) != 2:
            message = "CSP compares two phases. List first the one in which the rhythm weakens."
            raise SettingError((key, "phases"), message)
        if self.method == "ssd" and self.band.low <= FLANK_HZ[1]:
            message = (
                "SSD compares the band with the frequencies just below it. Start the band above "
                f"{FLANK_HZ[1]:g} Hz."
            )
            raise SettingError(("band",), message)
        width = self.band.high - self.band.low
        if self.learns_from.length < (least := max(1 / width, 1.0 if self.epochs else 0.0)):
            message = f"the band needs epochs of {least:.3g} s or more. Lengthen them."
            raise SettingError((key,), message)
        if self.channels and not self.component < len(self.channels) <= MOST_CHANNELS:
            message = (
                f"component {self.component} needs {self.component + 1} to {MOST_CHANNELS} "
                f"channels, and this lists {len(self.channels)}. Change the list."
            )
            raise SettingError(("channels",), message)
        return self

    @property
    def _key(self) -> str:
        return "classes" if self.method == "csp" else "epochs"

    @property
    def learns_from(self) -> Epochs:
        epochs = self.classes or self.epochs
        assert epochs
        return epochs

    @property
    def training(self) -> Training:
        return Training(self.learns_from, LEAST_EPOCHS[self.method])

    def needs(self) -> Needs:
        return self.learns_from.needs(self._key)

    def delay(self, tr: float = 0.0) -> float:
        return self.window / 2

    def __rtbci_describe__(self) -> SignalDescription:
        method = "common spatial patterns" if self.classes else "spatio-spectral decomposition"
        return SignalDescription(
            Column("Band power", "µV²", limits=(0, None), waiting="No value until it is trained"),
            f"the power at {band_text(self.band)}, over the last {self.window:g} s, of component "
            f"{self.component} of {joined(self.channels or ['all EEG channels'])} by {method}, "
            f"learnt from {self.learns_from.text}",
            read_results=read_results,
            training=self.training,
            reads_every_channel=self.channels is None,
            is_spatial_filter=True,
        )

    def build(self, context: Context) -> Signal:
        from rtbci.signals.kinds.spatial_filter.signal import SpatialFilter

        return SpatialFilter(self, context)


def read_results(entry: Json) -> SignalResults:
    """Read what `SpatialFilter.summary` stored."""
    epochs, left_out = entry.get("epochs", {}), entry.get("left_out", 0)
    if not (learnt := entry.get("learnt")):
        return SignalResults(epochs=epochs, left_out=left_out)
    pattern, p_value = learnt["pattern"], learnt["p_value"]
    strongest = max(pattern, key=pattern.get)
    warnings = []
    if p_value > SIGNIFICANCE:
        warnings.append(
            f"has learnt a filter that noise could have given as well (p = {p_value:.2f}). "
            "Repeat the run with more trials, or use a fixed derivation."
        )
    elif (learnt["muscle_share"] or 0) >= MUSCLE_SHARE:
        warnings.append(
            f"has probably learnt muscle near {strongest}: its power changes at 35-45 Hz too. Ask "
            "the participant to relax, and repeat the run."
        )
    line = f"strongest at {strongest}, power ratio {learnt['ratio']:.2f} (p = {p_value:.3f})"
    return SignalResults([], epochs, left_out, [line], warnings=warnings)
