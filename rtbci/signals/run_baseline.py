"""A baseline that an earlier run took. It travels from run to run as the signal's model."""

import math
from statistics import fmean, stdev
from typing import Any

from pydantic import SerializerFunctionWrapHandler, model_serializer

from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.signals.base import Block, Context, EarlierPhase, Needs, Signal
from rtbci.signals.baseline import Baseline, BaselineSettings
from rtbci.signals.phase_ticks import LEAST_VALID_SHARE, PhaseTicks
from rtbci.signals.results import SignalResults

LEAST_SECONDS = 2.0  # of valid ticks
DEFINITION = "baseline_of"  # in the model: the settings with which it was taken


class PhaseOrRun(BaselineSettings):
    """The latest such phase of this run, or with `run` all such phases of an earlier one."""

    run: str | None = None
    """An earlier run to take the phase from."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return given.model_dump(mode="json") if type(given) is BaselineSettings else given

    @model_serializer(mode="wrap")
    def _as_released(self, write: SerializerFunctionWrapHandler) -> Any:
        # A frozen study compares protocols as they are written out, so an unused key stays out.
        return {key: value for key, value in write(self).items() if key != "run" or value}

    @property
    def where(self) -> str:
        """Which ticks make the baseline, in words."""
        trim = f", less {self.trim:g} s at each end" if self.trim else ""
        if self.run:
            return f"the phase {self.phase} of run {self.run}{trim}"
        return f"the latest {self.phase} phase{trim}"

    @property
    def text(self) -> str:
        return f"the mean of {self.where}"

    def needs(self, key: str) -> Needs:
        if self.run is None:
            return super().needs(key)
        seconds = 2 * self.trim + LEAST_SECONDS
        return Needs(earlier={(key,): EarlierPhase(self.run, self.phase, seconds)})

    def build(self, context: Context, must_vary: bool = False) -> "Reference":
        return RunBaseline(self, context, must_vary) if self.run else Reference(self, context)


class Reference:
    """The mean and standard deviation that one signal is compared with: the latest phase's."""

    def __init__(self, settings: BaselineSettings, context: Context) -> None:
        self._baseline = Baseline(settings, context)

    def advance(self, block: Block) -> None:
        self._baseline.advance(block)

    def take(self, value: float) -> tuple[float, float]:
        """Take the tick's value or NaN. Return the mean and deviation, NaN while there are none."""
        if not math.isnan(value):
            self._baseline.add((value,))
        means, spreads = self._baseline.means, self._baseline.spreads
        return (means[0], spreads[0]) if means and spreads else (math.nan, math.nan)

    def model(self) -> Model | None:
        return None

    def summary(self) -> Json | None:
        return None


class RunBaseline(Reference):
    """It is taken in its run, which has no values yet, and handed on unchanged by the others."""

    def __init__(self, settings: PhaseOrRun, context: Context, must_vary: bool) -> None:
        self._context, self._must_vary = context, must_vary
        is_taken_now = context.run_name == settings.run
        self._ticks = PhaseTicks([settings.phase], settings.trim, context) if is_taken_now else None
        self._given = None if is_taken_now else context.model
        self._moments = _read(self._given, context.name) if self._given else (math.nan, math.nan)

    def advance(self, block: Block) -> None:
        self._block = block

    def take(self, value: float) -> tuple[float, float]:
        if self._ticks:
            self._ticks.add(self._block, value)
        return self._moments

    def model(self) -> Model | None:
        if not (summary := self.summary()):
            return self._given
        taken = summary["baseline"]
        if taken["mean"] is None:
            return None
        return Model.of({**taken, DEFINITION: self._context.definition}, {})

    def summary(self) -> Json | None:
        if not self._ticks:
            return None
        (values, count), rate = self._ticks.values(), self._context.update_rate
        least = max(math.ceil(LEAST_SECONDS * rate), math.ceil(LEAST_VALID_SHARE * count), 2)
        is_usable = len(values) >= least and (not self._must_vary or min(values) < max(values))
        mean, spread = (fmean(values), stdev(values)) if is_usable else (None, None)
        seconds = {"valid_seconds": len(values) / rate, "needed_seconds": least / rate}
        return {"baseline": {"mean": mean, "sd": spread, **seconds}}


class Scored(Signal):
    """A signal that compares another with its reference."""

    def __init__(self, signal: str, reference: Reference) -> None:
        self.signal, self.reference = signal, reference

    def advance(self, block: Block) -> None:
        self.reference.advance(block)

    def model(self) -> Model | None:
        return self.reference.model()

    def summary(self) -> Json | None:
        return self.reference.summary()


def _read(model: Model, name: str) -> tuple[float, float]:
    try:
        return float(model.about["mean"]), float(model.about["sd"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{model.origin}: this is no baseline of '{name}'. Give the baseline run's folder."
        ) from error


def read_baseline_results(entry: Json) -> SignalResults:
    """Read what `RunBaseline.summary` stored."""
    if not (taken := entry.get("baseline")):
        return SignalResults()
    valid, needed = taken["valid_seconds"], taken["needed_seconds"]
    if taken["mean"] is not None:
        line = f"baseline {taken['mean']:.3g} (SD {taken['sd']:.3g}), from {valid:.0f} s"
        return SignalResults(lines=[line])
    cause = f"its signal had a value for {valid:.1f} s, and {needed:.1f} s are needed"
    cause = cause if valid < needed else "its signal did not vary"
    warning = f"has no baseline: {cause}. Check its input, and repeat this run."
    return SignalResults(warnings=[warning])
