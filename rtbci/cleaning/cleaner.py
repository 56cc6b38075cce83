"""Runs a rig's `clean` steps on each block of EEG: first the gradient, then the pulse."""

import numpy as np

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.cleaning.gradient import GradientRemover
from rtbci.cleaning.pulse import PulseRemover
from rtbci.cleaning.settings import GradientSettings, PulseSettings
from rtbci.cleaning.template import Arrays
from rtbci.computation import LATEST, Computation
from rtbci.messages import EegInfo, Json, Note, SourceMarker
from rtbci.models import Model

TEMPLATES = "EEG cleaning (templates)"  # among a run's models: no signal can have this name
TEMPLATES_FORMAT = 1
_FEWEST_TO_CALL_FLAT = 8


class Cleaner:
    """Cleans the EEG of one run, and says of each block whether it can be used.

    The engine calls `receive` with each marker and `apply` with each block, which in a live session
    is on the processing thread. The analyses do the same with a recording. It has no clock and does
    no I/O, so a replay gives the same samples.

    Templates take a while to learn, and feedback is neutral meanwhile. To shorten that, `model`
    hands them to the next run as its `last_run`. They are used only if the channels, the rate and
    the steps are the same, and after the check in `template_check`.
    """

    def __init__(
        self, eeg: EegInfo, last_run: Model | None = None, computation: Computation = LATEST
    ) -> None:
        self._rate, self._computation = eeg.rate, computation
        self._warnings: list[str] = []
        self._times_ready = 0  # since the notes were last taken
        self._gradient: GradientRemover | None = None
        self._pulse: PulseRemover | None = None
        for step in eeg.clean:
            if step["kind"] == "gradient":
                self._gradient = GradientRemover(
                    GradientSettings.model_validate(step), eeg, self._warnings
                )
            else:
                self._pulse = PulseRemover(PulseSettings.model_validate(step), eeg, self._warnings)
        steps = {"gradient": self._gradient, "pulse": self._pulse}
        self._steps = {name: step for name, step in steps.items() if step}
        self._setup: Json = {
            "format": TEMPLATES_FORMAT,
            "rate": eeg.rate,
            "labels": list(eeg.labels),
            "scales": list(eeg.scales),
            "is_eeg": list(eeg.is_eeg),
            "steps": list(eeg.clean),
        }
        if last_run and last_run.about == self._setup:
            self._resume(last_run)
        self.named_columns = {self._pulse.column} if self._pulse else set()
        self._was_ready = False
        self._first_clean: int | None = None
        self._samples = self._neutral_samples = 0

    def _resume(self, last_run: Model) -> None:
        arrays: dict[str, Arrays] = {name: {} for name in self._steps}
        for key, array in last_run.unpacked().items():
            step, name = key.split(".")
            arrays[step][name] = array
        if self._gradient:
            self._gradient.resume(arrays["gradient"], is_free_of_pulse=self._pulse is not None)
        if self._pulse:
            self._pulse.resume(arrays["pulse"])

    def model(self) -> Model | None:
        """Return the templates for the next run, if they are ready."""
        if not self._are_steps_ready():
            return None
        arrays = {
            f"{name}.{key}": array
            for name, step in self._steps.items()
            for key, array in step.arrays().items()
        }
        return Model.of(self._setup, arrays)

    def receive(self, marker: SourceMarker) -> None:
        if self._gradient:
            self._gradient.markers.receive(marker, self._computation)

    @property
    def state(self) -> tuple[bool, dict[str, str]]:
        """Whether the output can be used, and what each step is doing."""
        status = {name: step.status for name, step in self._steps.items()}
        gradient = self._gradient
        if gradient and gradient.is_ready and self._pulse and not gradient.is_free_of_pulse:
            is_due = self._pulse.is_ready
            status["gradient"] = (
                "learning, without the pulse" if is_due else "waiting for the pulse"
            )
        return self._was_ready, status

    def take_notes(self, time: float) -> list[Note]:
        """Return what the operator has not yet been told, as notes made at `time`."""
        notes = [Note(time, text, about=("cleaning",)) for text in self._warnings]
        ready = Note(time, "The EEG cleaning is ready.", "news", ("cleaning",))
        notes += [ready] * self._times_ready
        self._warnings.clear()
        self._times_ready = 0
        return notes

    def apply(self, samples: Floats, times: Floats, first: int) -> bool:
        """Clean a block in place, and return whether it can be used.

        `samples` is (samples, channels) in µV, and `times` is (samples,) on the markers' clock.
        `first` is the number of the block's first sample in the run.
        """
        if not len(samples):
            return True
        samples[~(np.abs(samples) < LARGEST_SAMPLE)] = np.nan
        # Subtracting a template from a flat channel would give it a signal, and hide that the
        # electrode is dead. So flat channels get their values back afterwards.
        is_flat = (samples == samples[0]).all(axis=0) & (len(samples) >= _FEWEST_TO_CALL_FLAT)
        levels = samples[0, is_flat]
        # Asked before cleaning: the block in which the template changes has a jump in it.
        is_ready = self._are_steps_ready()
        is_clean = self._run_steps(samples, times, first)
        samples[:, is_flat] = levels
        if is_ready and not self._was_ready:
            self._times_ready += 1
        self._was_ready = is_ready
        self._samples += len(samples)
        if not (is_clean and is_ready):
            self._neutral_samples += len(samples)
        elif self._first_clean is None:
            self._first_clean = first
        return is_clean and is_ready

    def _are_steps_ready(self) -> bool:
        if self._gradient and self._pulse and not self._gradient.is_free_of_pulse:
            return False
        return all(step.is_ready for step in self._steps.values())

    def _run_steps(self, samples: Floats, times: Floats, first: int) -> bool:
        """Subtract both artefacts, and only then let the gradient's template learn the block.

        By then the pulse artefact is known, and can be kept out of that template.
        """
        gradient, pulse = self._gradient, self._pulse
        if gradient is None:
            return pulse is None or pulse.clean(samples, first)
        fresh_starts, artefact = gradient.fresh_starts, None
        is_clean = gradient.clean(samples, times, first)
        if pulse and is_clean:
            with_pulse = samples.copy()
            is_clean = pulse.clean(samples, first)
            artefact = with_pulse - samples if is_clean and pulse.is_ready else None
        elif pulse:
            pulse.skip_to(first + len(samples))
            if gradient.fresh_starts > fresh_starts:  # a movement changes both artefacts
                pulse.restart()
        gradient.learn(artefact)
        return is_clean

    def summary(self) -> Json:
        return {
            "ready_after": None if self._first_clean is None else self._first_clean / self._rate,
            "neutral_share": self._neutral_samples / max(self._samples, 1),
            **{name: step.summary() for name, step in self._steps.items()},
        }
