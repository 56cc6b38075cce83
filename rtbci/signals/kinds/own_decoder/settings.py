"""The settings of a lab's own decoder, and how its results are read."""

from typing import Literal, Self

from msgspec.structs import replace
from pydantic import Field, model_validator

from rtbci.config.settings import Names, SettingError
from rtbci.decoding.own import OwnClassifier
from rtbci.messages import Json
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
from rtbci.signals.kinds.decoder.settings import LEAST_TRIALS
from rtbci.signals.results import SignalResults
from rtbci.units import Band, Duration, Hertz, Window
from rtbci.wording import band_text, joined

MOST_EPOCH_NUMBERS = 130_000  # 128 channels for 4 s at 250 Hz
LONGEST_DELAY_SECONDS = 2.0


class OwnDecoderSettings(SignalSettings):
    """Classifies each trial, and a sliding window for feedback, with a lab's own classifier.

    The classifier gets (1, channels, samples) in µV, after the reference and a causal band-pass.
    It runs in another process, so a window's probabilities are used from the next tick on.
    """

    pipeline: str | None = Field(default=None, min_length=1)
    """The name under which a package adds a scikit-learn pipeline to `rtbci.pipelines`."""
    network: str | None = Field(default=None, min_length=1)
    """A trained ONNX file, by its path from the protocol's folder."""
    channels: Names
    """In the order that the classifier expects."""
    band: Band
    """The frequencies that it keeps, such as `8-12 Hz`."""
    classes: Epochs
    """Each phase named here is a class, in the order of a network's outputs."""
    window: Window | None = None
    """The sliding window. As long as an epoch, if left out."""
    rate: Hertz | None = None
    """The sampling rate that the classifier was made for. A network must state it."""
    output: Literal["probabilities", "logits"] = "probabilities"
    """What a network gives."""
    max_delay: Duration = 0.5
    """The decoder has no value while its newest classified window is older than this."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_classes(self.classes.phases)
        if (self.pipeline is None) == (self.network is None):
            raise ValueError("this needs either a `pipeline` or a `network`. Give one of the two.")
        if self.network and self.rate is None:
            message = "a network needs `rate`, which its file does not hold. Give the rate of the "
            raise SettingError(("network",), f"{message}EEG that it was trained on, like 160 Hz.")
        if self.pipeline and self.output != "probabilities":
            raise SettingError(("output",), "this goes with a `network`. Remove it.")
        if self.max_delay > LONGEST_DELAY_SECONDS:
            message = (
                "feedback that comes so late would mislead the participant. Give "
                f"{LONGEST_DELAY_SECONDS:g} s at most."
            )
            raise SettingError(("max_delay",), message)
        if self.rate and (excess := self.excess_at(self.rate)):
            raise SettingError(("channels",), excess)
        return self

    def excess_at(self, rate: float) -> str:
        """Say why an epoch or a window is too large at this rate. Empty if neither is."""
        numbers = round(len(self.channels) * max(self.classes.length, self.window_length) * rate)
        if numbers <= MOST_EPOCH_NUMBERS:
            return ""
        return (
            f"an epoch would hold {numbers:,} numbers, and the limit is {MOST_EPOCH_NUMBERS:,}. "
            "Use fewer channels, or shorter epochs."
        )

    @property
    def window_length(self) -> float:
        return self.window or self.classes.length

    @property
    def training(self) -> Training:
        return Training(self.classes, LEAST_TRIALS, collector=self._collector)

    def _collector(self, context: Context) -> Signal:
        from rtbci.signals.kinds.own_decoder.collector import EpochCollector

        return EpochCollector(self, context)

    @property
    def classifier(self) -> OwnClassifier:
        return OwnClassifier(
            pipeline=self.pipeline or "",
            network=self.network or "",
            classes=self.classes.phases,
            channels=len(self.channels),
            seconds=(self.classes.length, self.window_length),
            rate=self.rate,
            gives_logits=self.output == "logits",
        )

    def parts(self) -> tuple[str, ...]:
        return output_parts(self.classes.phases)

    def needs(self) -> Needs:
        return self.classes.needs("classes")

    def delay(self, tr: float = 0.0) -> float:
        return self.window_length / 2

    def __rtbci_describe__(self) -> SignalDescription:
        window = f"of {self.window:g} s" if self.window else "as long as an epoch"
        return SignalDescription(
            SIGNED_COLUMN,
            f"the output of a classifier ({self.classifier.title}) of {joined(self.channels)} at "
            f"{band_text(self.band)}, {'trained' if self.pipeline else 'judged'} on "
            f"{self.classes.text}, and applied to a sliding window {window} that ended one update "
            f"earlier, or at most {self.max_delay:g} s earlier",
            parts=probability_columns(self.classes.phases),
            measures=(ACCURACY, CV_ACCURACY) if self.pipeline else (ACCURACY,),
            classes=self.classes.phases,
            read_results=self._read_results,
            has_phase_means=False,
            training=self.training if self.pipeline else None,
            classifier=self.classifier,
        )

    def _read_results(self, entry: Json) -> SignalResults:
        results, title = read_results(entry), self.classifier.title
        warnings = [f"failed: {title} {fault}." for fault in entry["faults"]]
        if late := entry["ticks_without_answer"]:
            warnings.append(f"had no value at {late} ticks, as {title} gave no answer in time.")
        if unjudged := entry["trials_without_answer"]:
            warnings.append(f"gave no verdict on {unjudged} trials, which its accuracy leaves out.")
        if dropped := entry["trials_not_kept"]:
            warnings.append(f"had no room to learn from the first {dropped} trials.")
        online, validated = results.scores
        if online.value is not None:  # its interval must count only the trials with a verdict
            judged = {name: sum(row.values()) for name, row in entry["confusion"].items()}
            online = replace(online, epochs=judged)
        if self.pipeline:
            return replace(results, scores=[online, validated], warnings=warnings)
        lines = [line.removesuffix(", cross-validated n/a") for line in results.lines]
        return replace(results, scores=[online], lines=lines, warnings=warnings)

    def build(self, context: Context) -> Signal:
        from rtbci.signals.kinds.own_decoder.signal import OwnDecoder

        return OwnDecoder(self, context)
