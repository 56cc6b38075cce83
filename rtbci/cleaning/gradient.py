"""Subtracts the gradient artefact, which repeats with every volume.

The markers give the TR and the start of one volume. From there the template repeats by itself, and
the EEG shows whether it still fits. So a marker may be missed or late, and the scanner may stop
without saying so.

The fit is judged by roughness: the mean squared difference between successive samples, on the
median electrode. Gradients are steep and EEG is not, so a residual (the EEG less the template) that
is much rougher than usual is a misfit.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from rtbci.arrays import Floats
from rtbci.cleaning.settings import GradientSettings
from rtbci.cleaning.slice_markers import SliceMarkers
from rtbci.cleaning.template import Arrays, Positions, Template
from rtbci.cleaning.template_check import ResidualPower, TemplateCheck
from rtbci.cleaning.volume_markers import LONGEST_TR_SECONDS, VolumeMarkers
from rtbci.computation import Computation
from rtbci.errors import listing
from rtbci.messages import EegInfo, Json

READY_VOLUMES = 4
MISFIT = 4.0  # a residual this many times rougher than usual does not fit
MOVED_SHARE = 0.5  # of a TR: a misfit that lasts longer means that the head lies differently
SLOW_VOLUMES = 20  # without getting ready, after which the operator is told
UNSETTLED = 3.0  # the most for the first residual over the fourth; a steady artefact gives 1.5
ADVICE = (
    "Check that the amplifier's clock is locked to the scanner's, that the TR is a whole number "
    "of samples, and that the head lies still."
)


@dataclass
class _Former:
    """The template from before a head movement, in case the head comes back."""

    template: Template
    onset: int
    peaks: list[float]
    residual: ResidualPower
    is_free_of_pulse: bool
    fitting: int = 0  # samples in a row


class GradientRemover:
    """Learns and subtracts the gradient artefact. `Cleaner` calls `clean`, then `learn`.

    It is in one of these states, which `status` puts into words for the operator:

    - waiting for the markers to give the TR;
    - checking the last run's template, if there is one;
    - learning, until the template has `READY_VOLUMES` volumes;
    - ready, and still learning from each block that fits;
    - stopped, when the EEG is smooth with nothing subtracted, until the next marker.

    A misfit that lasts sends it back to learning, unless the old template fits again meanwhile.
    Texts for the operator go into `warnings`.
    """

    def __init__(
        self,
        settings: GradientSettings,
        eeg: EegInfo,
        warnings: list[str],
        computation: Computation,
    ) -> None:
        self._settings, self._eeg, self._warnings = settings, eeg, warnings
        self._enough = min(READY_VOLUMES, settings.volumes)
        self._electrodes = np.flatnonzero(eeg.is_eeg)
        self._is_first_computation = computation < Computation.SECOND
        slices = None
        if not self._is_first_computation:
            slices = SliceMarkers(eeg.rate, self._electrodes.tolist())
        self.markers = VolumeMarkers(settings.marker, eeg.rate, slices)
        self.is_misfit = False  # the template was subtracted from the last block, and left much
        self._unready_volumes = 0
        self._former: _Former | None = None
        self._template: Template | None = None
        self._pulse_free_template: Template | None = None  # will replace `_template`
        self._to_learn: tuple[Positions, Floats] | None = None
        self.is_free_of_pulse = False
        self._onset = 0  # the sample at which some volume began
        self._is_stopped = self._has_warned = False
        self._peaks: deque[float] = deque(maxlen=9)  # each volume's highest residual roughness
        self._peak, self._peak_samples = 0.0, 0
        self._misfit_samples = self._misfit_since = self._last_misfit = 0
        self._residual = ResidualPower(len(self._electrodes), eeg.rate)
        self._check: TemplateCheck | None = None
        self._drift = np.zeros(len(eeg.labels))  # the sum of the residual, during the check
        self.fresh_starts = self._restarts = self._stops = 0
        self.is_ready = self._was_carried = False

    def arrays(self) -> Arrays:
        """Return what the next run's `resume` needs. The keys are stored in journals."""
        assert self._template is not None
        return {**self._template.arrays(), "left": self._residual.power}

    def resume(self, arrays: Arrays, is_free_of_pulse: bool) -> None:
        """Start from the last run's `arrays`, which must pass a check before they count."""
        length, channels = arrays["mean"].shape
        self._template = Template(length, channels, self._settings.volumes)
        self._template.resume(arrays)
        self._check = TemplateCheck(arrays["left"])
        self.markers.period, self.is_free_of_pulse = length, is_free_of_pulse

    @property
    def status(self) -> str:
        if self._template is None or self.markers.latest is None or not self.markers.period:
            return "measuring the TR" if self.markers.count else "waiting for the scanner"
        if self._check:
            return "checking the last run's template"
        if self._is_stopped:
            return "the scanner has stopped"
        volumes, most = int(self._template.counts.min()), self._settings.volumes
        if not self.is_ready:
            return f"learning, {volumes} of {self._enough} volumes"
        return f"ready, {min(volumes, most)} of {most} volumes"

    def clean(self, samples: Floats, times: Floats, first: int) -> bool:
        """Clean in place. Return whether the samples are now free of gradients."""
        self._to_learn, self.is_misfit = None, False
        if self.markers.slices:
            self.markers.slices.listen(samples)
        is_marked = self.markers.place(times, first)
        template, latest = self._template, self.markers.latest
        if latest is None or not self.markers.period:
            self._warn_of_no_marker(first)
            return False
        if template is None or template.length != self.markers.period:
            template = Template(self.markers.period, samples.shape[1], self._settings.volumes)
            self._template = template
            self._restart(template, latest)
        self._warn_if_slow(is_marked)
        if self._former and self._returns_to(self._former, samples, first):
            return False
        if self._check:
            self._check_carried(self._check, template, samples, first, latest)
            return False
        if self._is_stopped:
            if not is_marked:
                return self._roughness(samples) <= self._limit
            self._is_stopped, self._onset = False, latest
            self._subtract(template, samples, first, latest)
            return False  # subtracting again takes away the electrodes' offsets: a jump
        return self._subtract(template, samples, first, latest)

    def learn(self, pulse: Floats | None) -> None:
        """Add the block just cleaned to the template, less its `pulse` artefact if known.

        Heartbeats that stay in the template would be subtracted from later volumes, at times when
        there is no beat. But the first volumes have to be learnt with their beats, because beats
        cannot be found under the gradients. So a second template is learnt once the pulse is known,
        and replaces the first as soon as it has enough volumes.
        """
        if self._to_learn is None or self._template is None:
            return
        if pulse is None and self.is_free_of_pulse:
            return
        positions, samples = self._to_learn
        if pulse is not None:
            samples -= np.nan_to_num(pulse)
        if not (has_sample := np.isfinite(samples).any(axis=1)).all():
            positions, samples = positions[has_sample], samples[has_sample]
        self._template.learn(positions, samples)
        if pulse is None or self.is_free_of_pulse:
            return
        if self._pulse_free_template is None:
            length = self._template.length
            self._pulse_free_template = Template(length, samples.shape[1], self._settings.volumes)
        self._pulse_free_template.learn(positions, samples)
        if self._pulse_free_template.counts.min() >= self._enough:
            self._template, self._pulse_free_template = self._pulse_free_template, None
            self.is_free_of_pulse = True

    def _returns_to(self, former: _Former, samples: Floats, first: int) -> bool:
        """Go back to the template from before a movement, once it has fitted for a whole TR."""
        template = former.template
        is_replaced = self.is_ready and self.is_free_of_pulse == former.is_free_of_pulse
        if is_replaced or template.length != self.markers.period:
            self._former = None
            return False
        positions = (np.arange(first, first + len(samples)) - former.onset) % template.length
        roughness = self._roughness(samples - template.at(positions))
        fits = 0 < roughness <= MISFIT * median(former.peaks)  # it is 0 where samples were lost
        former.fitting = former.fitting + len(samples) if fits else 0
        if former.fitting < template.length:
            return False
        self._template, self._onset, self._residual = template, former.onset, former.residual
        self._peaks = deque(former.peaks, self._peaks.maxlen)
        self._peak, self._peak_samples, self._misfit_samples = 0.0, 0, 0
        self.is_ready, self.is_free_of_pulse = True, former.is_free_of_pulse
        self._former = self._pulse_free_template = None
        self._is_stopped = False
        self.fresh_starts += 1
        return True

    def _check_carried(
        self, check: TemplateCheck, template: Template, samples: Floats, first: int, latest: int
    ) -> None:
        """Subtract the last run's template for a whole TR, and keep it if little remains."""
        samples -= template.at((np.arange(first, first + len(samples)) - latest) % template.length)
        is_before_scan = first < latest and self.markers.count == 1
        if is_before_scan or not np.isfinite(samples).any(axis=1).all():
            return
        steps = self._steps(samples)
        check.add(steps, len(samples))
        self._peak = max(self._peak, _typical(steps))
        self._drift += np.nan_to_num(samples).sum(axis=0)
        if check.samples < template.length:
            return
        drift, peak = self._drift / check.samples, self._peak
        self._drift[:], self._peak = 0, 0.0
        if check.conclude(worst_growth=MISFIT):
            template.level += drift  # the offsets have moved; or each volume ends with a jump
            self._peaks.append(peak)
            self._onset, self._check = latest, None
            self.is_ready = self._was_carried = True
        elif not check.attempts_left:
            self.markers.forget_assumed_period()
            self._restart(template, latest)

    def _subtract(self, template: Template, samples: Floats, first: int, latest: int) -> bool:
        """Subtract the template in place, and return whether it fitted."""
        positions = self._align(template, samples, first, latest)
        if not np.isfinite(samples).any():
            return False
        seen = int(template.counts[positions].min())
        residual = samples - template.at(positions)
        if seen:
            steps = self._steps(residual)
            if (roughness := _typical(steps)) > self._limit:
                self._handle_misfit(template, samples, first, latest)
                if not (self._is_stopped or self._is_first_computation):
                    samples[:], self.is_misfit = residual, True
                return False
            self._follow(roughness, len(samples), template.length)
            self._residual.follow(steps, len(samples))
        if seen >= self._enough and not self.is_ready and self._began_unsettled():
            self._restart(template, latest)
            return False
        self._to_learn = positions, samples.copy()
        samples[:] = residual
        self.is_ready |= seen >= self._enough
        return seen > 0

    def _began_unsettled(self) -> bool:
        """Say whether the template began with an odd volume, such as one with a movement.

        The first volume cannot be checked, as there is no template yet. If it was odd, the residual
        shrinks faster than usual while more volumes are averaged in.
        """
        return bool(self._peaks) and self._peaks[0] > UNSETTLED * self._peaks[-1]

    def _align(self, template: Template, samples: Floats, first: int, latest: int) -> Positions:
        """Return each sample's position in the template.

        If the newest marker is not a whole number of TRs after the onset, either samples were lost
        or the marker is wrong. It is followed only if that more than halves the roughness.
        """
        numbers = np.arange(first, first + len(samples))
        positions = (numbers - self._onset) % template.length
        if (latest - self._onset) % template.length:
            marked = np.where(numbers < latest, positions, (numbers - latest) % template.length)
            kept, moved = (self._roughness(samples - template.at(p)) for p in (positions, marked))
            if moved < kept / 2 and template.counts[marked].all():
                self._onset = latest
                return marked
        return positions

    def _handle_misfit(self, template: Template, samples: Floats, first: int, latest: int) -> None:
        """Tell a stopped scanner from a changed artefact, and wait out a brief misfit."""
        if self._roughness(samples) <= self._limit:
            self._is_stopped, self._misfit_samples = True, 0
            self._stops += 1
            self._warnings.append(
                "The scanner has stopped: no gradients are subtracted until it runs."
            )
            return
        if first - self._last_misfit > template.length:
            self._misfit_samples = 0
        if not self._misfit_samples:
            self._misfit_since = first + len(samples)
        self._misfit_samples += len(samples)
        self._last_misfit = first
        # Lost samples can shift the template in time. The next marker mends that, so wait for it.
        waited = first - self._misfit_since
        had_marker = self._misfit_since <= latest <= first or waited > 2 * template.length
        if had_marker and self._misfit_samples > MOVED_SHARE * template.length:
            self._restarts += 1
            if self.is_ready and not (self._former or self._is_first_computation):
                peaks, is_free = list(self._peaks), self.is_free_of_pulse
                self._former = _Former(template, self._onset, peaks, self._residual, is_free)
                template = Template(template.length, samples.shape[1], self._settings.volumes)
                self._template = template
            self._restart(template, latest)
            self._warnings.append(
                "The gradient artefact has changed, as after a head movement. "
                "Feedback is neutral until it is learnt again."
            )

    def _restart(self, template: Template, onset: int) -> None:
        if self._check:
            self._warnings.append(
                "The last run's gradient template does not fit: the head has moved, or this is "
                "another sequence. Feedback is neutral until it is learnt again."
            )
        self.fresh_starts += 1
        template.restart()
        self._residual = ResidualPower(len(self._electrodes), self._eeg.rate)
        self._peaks.clear()
        self._onset = onset
        self._peak, self._peak_samples, self._misfit_samples = 0.0, 0, 0
        self._pulse_free_template = self._check = None
        self.is_ready = self.is_free_of_pulse = self._is_stopped = False

    def _steps(self, samples: Floats) -> Floats:
        """Return each electrode's mean squared difference between successive samples."""
        steps = np.diff(samples[:, self._electrodes], axis=0)
        squares = np.square(np.where(np.isfinite(steps), steps, 0)).sum(axis=0)
        return np.asarray(squares / max(len(steps), 1))

    def _roughness(self, samples: Floats) -> float:
        return _typical(self._steps(samples))

    @property
    def _limit(self) -> float:
        """The roughness above which a block does not fit."""
        return MISFIT * median(self._peaks) if self._peaks else math.inf

    def _follow(self, roughness: float, count: int, period: int) -> None:
        """Keep the highest roughness of each TR, from which `_limit` is set."""
        self._peak = max(self._peak, roughness)
        self._peak_samples += count
        if self._peak_samples >= period:
            self._peaks.append(self._peak)
            self._peak, self._peak_samples = 0.0, 0

    def _warn_if_slow(self, is_marked: bool) -> None:
        self._unready_volumes = 0 if self.is_ready else self._unready_volumes + is_marked
        if is_marked and self._unready_volumes == SLOW_VOLUMES and not self._is_first_computation:
            self._warnings.append(
                f"The gradient artefact has not repeated in {SLOW_VOLUMES} volumes, so feedback "
                f"is neutral. {ADVICE}"
            )

    def _warn_of_no_marker(self, sample: int) -> None:
        if self.markers.slices and self.markers.slices.are_seen:
            return
        waited = (sample - (self.markers.latest or 0)) / self._eeg.rate
        if waited >= LONGEST_TR_SECONDS and not self._has_warned:
            self._has_warned = True
            others = self.markers.others
            self._warnings.append(
                f"{self._eeg.name}: no volume marker '{self._settings.marker}' has come for "
                f"{waited:.0f} s{f', only {listing(sorted(others))}' if others else ''}, so "
                "feedback is neutral. Check the trigger cable, and `marker` in the rig."
            )

    def summary(self) -> Json:
        return {
            "ready": self.is_ready,
            "markers": self.markers.count,
            "tr": self.markers.period / self._eeg.rate or None,
            "carried": self._was_carried,
            "restarts": self._restarts,
            "scanner_stops": self._stops,
        }


def _typical(of_electrodes: Floats) -> float:
    return float(np.median(of_electrodes)) if of_electrodes.size else 0.0
