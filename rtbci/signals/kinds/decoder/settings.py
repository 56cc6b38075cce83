"""A decoder's settings: which mental task is this?"""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from rtbci.config.settings import Names, SettingError
from rtbci.decoding.mirror import opposite_channels, opposite_classes
from rtbci.signals.base import Context, Needs, Signal, SignalSettings
from rtbci.signals.epochs import Epochs, needs_of_epochs
from rtbci.units import Band, Duration, Range, Window

LEAST_TRIALS = 4  # of each class, for training and for cross-validation
CUED = "cued"


class DecoderSettings(SignalSettings):
    """Classifies each trial, and a sliding window for feedback."""

    method: Literal["csp_lda", "mdm", "tangent_space", "augmented"] = "tangent_space"
    channels: Names | None = None
    """Every EEG channel, if left out."""
    band: Band | None = None
    """8-30 Hz, unless this or `bands` is given."""
    bands: tuple[Band, ...] | None = Field(default=None, min_length=1, max_length=12)
    """A filter bank."""
    classes: Epochs
    """Each phase named here is a class. Its epoch decides a trial's verdict."""
    window: Window | None = None
    """The sliding window. As long as an epoch, if left out."""
    recentre: bool = False
    """Follow drift, and a new day, without labels."""
    update: bool = False
    """Train again after each trial, once it has been judged."""
    mirror: bool = False
    """Also learn from each trial mirrored across the midline, as one of the other hand."""
    order: int = Field(default=4, ge=2, le=8)
    """For `augmented`: how many delayed copies of the channels."""
    lag: Duration = 0.0125
    """For `augmented`: the delay between them."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = self.classes.phases
        if len(names) < 2 or CUED in names:
            message = f"a decoder needs two classes or more, none called '{CUED}'. List them here."
            raise SettingError(("classes", "phases"), message)
        if self.band and self.bands:
            raise SettingError(("bands",), "`band` is given too. Keep one of the two.")
        if (self.copies - 1) * self.lag > min(self.classes.length, self.window_length) / 2:
            raise SettingError(("lag",), "the delays take over half a window. Shorten them.")
        if self.mirror:
            self._check_mirror()
        return self

    def _check_mirror(self) -> None:
        try:
            if not (self.recentre and self.channels):
                raise ValueError("mirroring needs `recentre: true` and a list of `channels`.")
            opposite_classes(self.classes.phases)
            opposite_channels(self.channels)
        except ValueError as error:
            raise SettingError(("mirror",), f"{error} Change that, or turn it off.") from error

    @property
    def filter_bank(self) -> tuple[Range, ...]:
        return self.bands or (self.band or Range(8.0, 30.0),)

    @property
    def window_length(self) -> float:
        return self.window or self.classes.length

    @property
    def copies(self) -> int:
        return self.order if self.method == "augmented" else 1

    def parts(self) -> tuple[str, ...]:
        signed = ("",) if len(self.classes.phases) == 2 else ()
        return (*signed, *self.classes.phases, CUED)

    def needs(self) -> Needs:
        return needs_of_epochs(classes=self.classes)

    def delay(self, tr: float = 0.0) -> float:
        return self.window_length / 2

    def shortage(self, counts: Mapping[str, int]) -> str:
        """Say why these counts of trials are too few to train on. Empty if they are enough."""
        fewest = min(self.classes.phases, key=lambda name: counts.get(name, 0))
        if (count := counts.get(fewest, 0)) >= LEAST_TRIALS:
            return ""
        return f"class '{fewest}' has {count or 'no'} trials, and training needs {LEAST_TRIALS}"

    def build(self, context: Context) -> Signal:
        from rtbci.signals.kinds.decoder.signal import Decoder

        return Decoder(self, context)
