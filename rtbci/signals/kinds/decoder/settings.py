"""A decoder's settings: which mental task is this?"""

from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from rtbci.config.settings import Names, SettingError
from rtbci.decoding.classifier import is_prior
from rtbci.decoding.mirror import opposite_channels, opposite_classes, side_of
from rtbci.signals.base import Context, Needs, Signal, SignalSettings
from rtbci.signals.description import SignalDescription, Training
from rtbci.signals.epochs import Epochs
from rtbci.signals.kinds.decoder.outputs import (
    SIGNED_COLUMN,
    check_classes,
    output_parts,
    probability_columns,
)
from rtbci.signals.kinds.decoder.results import ACCURACY, CV_ACCURACY, read_results
from rtbci.signals.kinds.decoder.starting import starting_model
from rtbci.units import Band, Duration, Range, Window
from rtbci.wording import band_text, joined

LEAST_TRIALS = 4  # of each class, for training and for cross-validation
HANDS_BANDS = (Range(8.0, 13.0), Range(13.0, 30.0))  # those of the shipped prior

_METHODS = {
    "tangent_space": "in the tangent space",
    "csp_lda": "CSP with LDA",
    "mdm": "minimum distance to the mean",
    "augmented": "on augmented covariances",
}
_OPTIONS = {
    "recentre": "recentred without labels",
    "update": "retrained after each trial",
    "mirror": "also trained on trials mirrored across the midline",
}
_STARTS = {
    None: "trained on",
    "hands": "started from weights fitted to other people's imagery, trained further on",
    "own": "trained on",
}


class DecoderSettings(SignalSettings):
    """Classifies each trial, and a sliding window for feedback.

    A window becomes one shrunk covariance matrix C for each band, and a class's probability is the
    softmax of the classes' scores. By `method`, a score is:

    - `csp_lda`: linear in log(wᵀ C w), for the common spatial patterns w. This is the decoder of
      the Graz protocol in Lotte and Jeunet (2017).
    - `mdm`: falling with the squared Riemannian distance from C to the class's mean
    - `tangent_space`: linear in log(M^-½ C M^-½), where M is the mean of the training trials
    - `augmented`: the same, with C taken over delayed copies of the channels

    `rtbci.decoding` fits and scores them.
    """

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
    prior: Literal["hands", "own"] | None = None
    """Start from the shipped prior, or from one fitted to the calibration, and learn in steps."""
    order: int = Field(default=4, ge=2, le=8)
    """For `augmented`: how many delayed copies of the channels."""
    lag: Duration = 0.0125
    """For `augmented`: the delay between them."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_classes(self.classes.phases)
        if self.band and self.bands:
            raise SettingError(("bands",), "`band` is given too. Keep one of the two.")
        if (self.copies - 1) * self.lag > min(self.classes.length, self.window_length) / 2:
            raise SettingError(
                ("lag",),
                "the delayed copies span more than half a window or an epoch. Lower `lag` or "
                "`order`.",
            )
        if self.mirror:
            self._check_mirror()
        if self.prior:
            self._check_prior()
        return self

    def _check_prior(self) -> None:
        if self.method != "tangent_space" or not self.recentre:
            message = "a prior needs `method: tangent_space` and `recentre: true`. Set these."
            raise SettingError(("prior",), message)
        if self.prior != "hands":
            return
        if sorted(map(side_of, self.classes.phases)) != ["left", "right"]:
            message = (
                "this prior needs two classes, one with left in its name and one with right. "
                "Rename them, or use `prior: own`."
            )
            raise SettingError(("prior",), message)
        if self.filter_bank != HANDS_BANDS:
            message = "this prior needs `bands: [8-13 Hz, 13-30 Hz]`. Set these, or use `own`."
            raise SettingError(("prior",), message)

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
        return output_parts(self.classes.phases)

    def needs(self) -> Needs:
        return self.classes.needs("classes")

    def delay(self, tr: float = 0.0) -> float:
        return self.window_length / 2

    @property
    def training(self) -> Training:
        start = partial(starting_model, self) if self.prior == "hands" else None
        return Training(self.classes, LEAST_TRIALS, start, self._collector)

    def _collector(self, context: Context) -> Signal:
        from rtbci.signals.kinds.decoder.collector import TrialCollector

        return TrialCollector(self, context)

    def __rtbci_describe__(self) -> SignalDescription:
        used = joined(text for key, text in _OPTIONS.items() if getattr(self, key))
        window = f"of {self.window:g} s" if self.window else "as long as an epoch"
        return SignalDescription(
            SIGNED_COLUMN,
            f"the output of a classifier ({_METHODS[self.method]}) of "
            f"{joined(self.channels or ['all EEG channels'])} at "
            f"{joined(map(band_text, self.filter_bank))}, "
            f"{_STARTS[self.prior]} {self.classes.text}"
            f"{f', {used}' if used else ''}, and applied to a sliding window {window}",
            parts=probability_columns(self.classes.phases),
            measures=(ACCURACY, CV_ACCURACY),
            classes=self.classes.phases,
            read_results=read_results,
            has_phase_means=False,
            training=self.training,
            reads_every_channel=self.channels is None,
        )

    def build(self, context: Context) -> Signal:
        from rtbci.signals.kinds.decoder.signal import Decoder
        from rtbci.signals.kinds.decoder.stepwise import StepwiseDecoder

        # A model goes on learning as it began, whatever the protocol would start from.
        is_stepwise = is_prior(context.model.arrays) if context.model else self.prior
        return (StepwiseDecoder if is_stepwise else Decoder)(self, context)
