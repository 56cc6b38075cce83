"""The `denoise` setting of the kinds that read ROIs, and the model that it makes of a run."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from rtbci.arrays import Floats
from rtbci.config.settings import SettingError, Settings, as_list
from rtbci.dsp.denoising import drift_terms, find_spikes, hold_over_spikes, nuisance_in
from rtbci.dsp.hrf import step_response
from rtbci.messages import Volume
from rtbci.signals.base import Context, Needs, Span

_NAMES = WithJsonSchema({"type": ["array", "string"], "items": {"type": ["string", "number"]}})


class Denoising(Settings):
    """What to take out of each ROI's series. `true` is drift and spikes, and `false` nothing."""

    drift: bool = True
    """A slow trend."""
    spikes: bool = True
    """Single volumes that lie far from both their neighbours."""
    motion: bool = False
    """The six parameters of realignment, which the source must measure."""
    nuisance: Annotated[tuple[str, ...], BeforeValidator(as_list), _NAMES] = ()
    """Other channels of the input that do not respond to the task, such as white matter."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return {"drift": given, "spikes": given} if isinstance(given, bool) else given

    @property
    def is_on(self) -> bool:
        return self.drift or self.spikes or self.motion or bool(self.nuisance)

    @property
    def methods(self) -> str:
        """The end of a signal's sentence in the report. Empty if nothing is taken out."""
        wanted = {"drift": self.drift, "six motion parameters": self.motion}
        terms = [*(term for term, is_on in wanted.items() if is_on), *self.nuisance]
        steps = []
        if terms:
            steps.append(
                f"nuisance ({', '.join(terms)}) was regressed out by a GLM of the task and the "
                "volumes so far"
            )
        if self.spikes:
            steps.append("spikes were replaced by the volume before")
        return f", after {', and '.join(steps)}" if steps else ""

    def needs(self) -> Needs:
        return Needs(rois={("denoise", "nuisance", i): roi for i, roi in enumerate(self.nuisance)})

    def check_apart_from(self, rois: Sequence[str]) -> None:
        """Raise SettingError if one of the signal's own ROIs is named as nuisance."""
        for index, roi in enumerate(self.nuisance):
            if roi in rois:
                message = (
                    f"the signal reads '{roi}', so regressing that out would leave nothing. Name "
                    "another ROI."
                )
                raise SettingError(("denoise", "nuisance", index), message)


NO_DENOISING = Denoising(drift=False, spikes=False)


class Denoiser:
    """Builds the regressors of a run so far, and denoises its ROIs with them.

    Each phase but the run's first has a regressor, so no setting can leave the task out.
    """

    def __init__(self, settings: Denoising, context: Context) -> None:
        assert context.roi is not None
        self._settings = settings
        self._tr, self._rate = context.roi.tr, context.eeg.rate
        self._nuisance = [context.roi.channels.index(roi) for roi in settings.nuisance]
        self._spans: list[Span] = []
        self._task: dict[int, dict[str, float]] = {}  # by volume number and phase

    def follow(self, started: Sequence[Span]) -> None:
        """Take the phases that have begun."""
        self._spans += started

    def regressors_of(self, volume: Volume) -> list[float]:
        """Return what the model needs of a volume, with NaN for what it lacks."""
        motion = (volume.realignment or (np.nan,)) if self._settings.motion else ()
        return [*(volume.values[column] for column in self._nuisance), *motion]

    def __call__(self, numbers: Sequence[int], values: Floats, regressors: Floats) -> Floats:
        """Denoise `values` (volumes, ROIs). `regressors` has a row of `regressors_of` for each."""
        settings, at = self._settings, np.array(numbers, dtype=float)
        nuisance, motion = np.hsplit(regressors, [len(self._nuisance)])
        groups = [group for group in (motion, nuisance) if group.size]
        if settings.drift:
            groups.append(drift_terms(at * self._tr))
        task, columns = self._task_regressors(numbers), []
        for series in values.T:
            is_fitted = np.ones(len(series), dtype=bool)
            if settings.spikes:
                is_fitted = ~np.any([find_spikes(each) for each in (series, *nuisance.T)], axis=0)
            left = series - nuisance_in(series, at, task, groups, is_fitted)
            columns.append(hold_over_spikes(left) if settings.spikes else left)
        return np.column_stack(columns)

    def _task_regressors(self, numbers: Sequence[int]) -> Floats:
        phases = list(dict.fromkeys(span.phase.name for span in self._spans))[1:]
        for number in numbers:
            if number not in self._task:
                self._task[number] = self._responses_at(number * self._tr)
        return np.array([[self._task[n].get(phase, 0.0) for phase in phases] for n in numbers])

    def _responses_at(self, time_s: float) -> dict[str, float]:
        """Return each phase's response. Later phases cannot change it, so it is computed once."""
        starts = np.array([span.start for span in self._spans]) / self._rate
        blocks = -np.diff(step_response(time_s - starts), append=0.0)
        responses: dict[str, float] = {}
        for span, response in zip(self._spans, blocks.tolist(), strict=True):
            responses[span.phase.name] = responses.get(span.phase.name, 0.0) + response
        return responses
