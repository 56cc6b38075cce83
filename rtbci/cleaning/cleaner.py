"""Runs a rig's `clean` steps on each block of EEG: the gradient, the pulse, then the loops."""

import numpy as np

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.cleaning.gradient import ADVICE as GRADIENT_ADVICE
from rtbci.cleaning.gradient import GradientRemover
from rtbci.cleaning.loops import LoopRemover
from rtbci.cleaning.pulse import PulseRemover
from rtbci.cleaning.residue import (
    AtHeartPhases,
    Residue,
    ResidueMeter,
    at_scanner_frequencies,
    like_what_was_removed,
)
from rtbci.cleaning.settings import GradientSettings, LoopSettings, PulseSettings
from rtbci.cleaning.template import Arrays
from rtbci.computation import LATEST, Computation
from rtbci.errors import InputError
from rtbci.messages import EegInfo, Json, Note, SourceMarker
from rtbci.models import Model

TEMPLATES = "EEG cleaning (templates)"  # among a run's models: no signal can have this name
LOWEST_RATE = 60.0
TRIAL_SECONDS = 8.0  # of too much residue after a movement, before the pulse template is dropped
_ADVICE = {
    "gradient": GRADIENT_ADVICE,
    "pulse": "Check the ECG electrode, and that the head and the leads lie still.",
    "loops": "Check that the loops are fixed to the cap.",
}
_FEWEST_TO_CALL_FLAT = 8


class _Block:
    """Samples that are being cleaned in place, and what each step has removed from them."""

    def __init__(self, samples: Floats, times: Floats, first: int) -> None:
        self.samples, self.times, self.first = samples, times, first
        self.is_flat = (samples == samples[0]).all(axis=0) & (len(samples) >= _FEWEST_TO_CALL_FLAT)
        self.removed: dict[str, Floats] = {}
        self._levels, self._before = samples[0, self.is_flat], samples.copy()

    def note_removed(self, step: str) -> None:
        self.removed[step] = self._before - self.samples
        self._before[:] = self.samples

    def restore_flat(self) -> None:
        """Give flat channels their values back. A template would hide that they are dead."""
        self.samples[:, self.is_flat] = self._levels


class Cleaner:
    """Cleans the EEG of one run, and says of each block whether it can be used.

    The engine calls `receive` with each marker and `apply` with each block, which in a live session
    is on the processing thread. The analyses do the same with a recording. It has no clock and does
    no I/O, so a replay gives the same samples.

    The EEG can be used once each step has learnt its artefact, and while its measured residue is
    within the limit.

    Templates take a while to learn, and feedback is neutral meanwhile. To shorten that, `model`
    hands them to the next run as its `last_run`. They are used only if the channels, the rate and
    the steps are the same, and after the check in `template_check`.
    """

    def __init__(
        self, eeg: EegInfo, last_run: Model | None = None, computation: Computation = LATEST
    ) -> None:
        self._rate, self._computation = eeg.rate, computation
        is_first = computation < Computation.SECOND
        if eeg.rate <= LOWEST_RATE and not is_first:
            raise InputError(
                f"{eeg.name} has {eeg.rate:g} samples a second, too few to be cleaned. "
                f"Record at more than {LOWEST_RATE:g} Hz, or remove the rig's `clean`."
            )
        self._warnings: list[str] = []
        self._times_ready = 0  # since the notes were last taken
        self._gradient: GradientRemover | None = None
        self._pulse: PulseRemover | None = None
        self._loops: LoopRemover | None = None
        residues = {step["kind"]: self._add_step(step, eeg) for step in eeg.clean}
        steps: dict[str, GradientRemover | PulseRemover | LoopRemover | None]
        steps = {"gradient": self._gradient, "pulse": self._pulse, "loops": self._loops}
        self._steps = {name: step for name, step in steps.items() if step}
        self.named_columns: set[int] = set(self._pulse.columns if self._pulse else ())
        self.named_columns.update(self._loops.columns if self._loops else ())
        electrodes = np.flatnonzero(eeg.is_eeg).tolist()
        self._meter = None if is_first else ResidueMeter(eeg, electrodes, residues)
        self._residues = {} if is_first else residues
        self._too_high: set[str] = set()  # the steps of whose residue the operator was told
        self._trial: int | None = None  # samples left to a pulse template that outlived a movement
        self._is_carried = False  # then the last run's residue holds, until this one's is measured
        self._setup: Json = {
            "format": 1 if is_first else 2,
            "rate": eeg.rate,
            "labels": list(eeg.labels),
            "scales": list(eeg.scales),
            "is_eeg": list(eeg.is_eeg),
            "steps": list(eeg.clean),
        }
        if last_run and last_run.about == self._setup:
            self._resume(last_run)
        self._was_ready = False
        self._first_clean: int | None = None
        self._samples = self._neutral_samples = 0

    def _add_step(self, step: Json, eeg: EegInfo) -> Residue:
        if step["kind"] == "gradient":
            gradient = GradientSettings.model_validate(step)
            self._gradient = GradientRemover(gradient, eeg, self._warnings, self._computation)
            return Residue(at_scanner_frequencies, gradient.max_residue)
        if step["kind"] == "pulse":
            pulse = PulseSettings.model_validate(step)
            self._pulse = PulseRemover(pulse, eeg, self._warnings, self._computation)
            return Residue(AtHeartPhases(self._pulse), pulse.max_residue)
        loops = LoopSettings.model_validate(step)
        self._loops = LoopRemover(loops, eeg, self._warnings)
        return Residue(like_what_was_removed, loops.max_residue)

    def _resume(self, last_run: Model) -> None:
        self._is_carried = True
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
        if not self._is_ready():
            return None
        arrays = {
            f"{name}.{key}": array
            for name, step in (("gradient", self._gradient), ("pulse", self._pulse))
            if step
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
        for name, residue in self._residues.items():
            if not status[name].startswith("ready"):
                continue
            if residue.is_too_high:
                status[name] = f"residue {residue.now:.0%}, over the limit of {residue.limit:.0%}"
            elif residue.now is not None:
                status[name] += f", residue {residue.now:.0%}"
            elif not self._is_carried:
                status[name] = "measuring the residue"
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
        # Asked before cleaning: the block in which the template changes has a jump in it.
        is_ready = self._is_ready()
        block = _Block(samples, times, first)
        is_clean = self._run_steps(block)
        block.restore_flat()
        if self._meter and is_clean and (self._pulse is None or self._pulse.is_ready):
            self._meter.add(samples, block.removed, first, block.is_flat)
            self._follow_residues(len(samples))
        if is_ready and not self._was_ready:
            self._times_ready += 1
        self._was_ready = is_ready
        self._samples += len(samples)
        if not (is_clean and is_ready):
            self._neutral_samples += len(samples)
        elif self._first_clean is None:
            self._first_clean = first
        return is_clean and is_ready

    def _is_ready(self) -> bool:
        return self._are_steps_ready() and not any(
            residue.is_too_high or (residue.now is None and not self._is_carried)
            for residue in self._residues.values()
        )

    def _are_steps_ready(self) -> bool:
        if self._gradient and self._pulse and not self._gradient.is_free_of_pulse:
            return False
        if self._meter and self._pulse and self._pulse.has_lost_beats:
            return False
        return all(step.is_ready for step in self._steps.values())

    def _run_steps(self, block: _Block) -> bool:
        """Subtract the artefacts, and only then let the gradient's template learn the block.

        By then the pulse artefact is known, and can be kept out of that template.
        """
        gradient, pulse, loops = self._gradient, self._pulse, self._loops
        samples, first = block.samples, block.first
        is_clean, artefact = True, None
        tr = gradient.markers.period if gradient else 0
        if gradient:
            fresh_starts = gradient.fresh_starts
            is_clean = gradient.clean(samples, block.times, first)
            if self._meter:  # or the template would give a dead ECG a signal to find beats in
                block.restore_flat()
            block.note_removed("gradient")
            if gradient.fresh_starts > fresh_starts:
                self._start_afresh(is_clean)
        if pulse and is_clean:
            is_clean = pulse.clean(samples, first, tr)
            block.note_removed("pulse")
            artefact = block.removed["pulse"] if is_clean and pulse.is_ready else None
            if not (pulse.is_ready or pulse.is_checking):
                self._forget_residues()
        elif pulse and gradient and gradient.is_misfit:  # a twitch need not hide a beat
            pulse.find_beats(samples, first, tr)
        elif pulse:
            pulse.skip_to(first + len(samples))
        if gradient:
            gradient.learn(artefact)
        if loops and is_clean:
            is_clean = loops.clean(samples, first, block.is_flat)
            block.note_removed("loops")
        return is_clean

    def _start_afresh(self, is_clean: bool) -> None:
        """Follow a change of the gradient's template: a movement changes the pulse's too."""
        self._forget_residues()
        pulse = self._pulse
        if pulse is None or is_clean:
            return
        if self._meter and pulse.is_ready:  # the residue will show whether it still fits
            pulse.adapt()
            self._trial = round(TRIAL_SECONDS * self._rate)
        else:
            pulse.restart()

    def _forget_residues(self) -> None:
        self._is_carried = False
        if self._meter:
            self._meter.forget()

    def _follow_residues(self, count: int) -> None:
        """Tell the operator of too much residue, and drop a pulse template that fails its trial."""
        if not self._are_steps_ready():
            return
        too_high = {name for name, residue in self._residues.items() if residue.is_too_high}
        for name in sorted(too_high - self._too_high):
            self._warnings.append(
                f"The `{name}` cleaning leaves an artefact with {self._residues[name].now:.0%} of "
                f"the EEG's own power, so feedback is neutral. {_ADVICE[name]}"
            )
        self._too_high = too_high
        if self._pulse and self._trial is not None:
            self._trial -= count
            if self._trial <= 0:
                self._trial = None
                if "pulse" in too_high:
                    self._pulse.restart()
                    if self._gradient:  # it has learnt what that template left
                        self._gradient.is_free_of_pulse = False

    def summary(self) -> Json:
        summaries = {name: step.summary() for name, step in self._steps.items()}
        if self._meter:
            for name, residue in self._residues.items():
                summaries[name] |= residue.summary(self._meter.labels)
                summaries[name]["ready"] &= not residue.is_too_high
        return {
            "ready_after": None if self._first_clean is None else self._first_clean / self._rate,
            "neutral_share": self._neutral_samples / max(self._samples, 1),
            **summaries,
        }
