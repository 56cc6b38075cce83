"""One participant's maps: nilearn's model of each run, and fixed effects over runs of one name."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from nilearn.glm import compute_fixed_effects
from nilearn.glm.first_level import FirstLevelModel, make_first_level_design_matrix
from scipy.stats import norm

from rtbci.analysis.whole_brain.images import (
    SCANNER_SPACE,
    BoldSeries,
    read_and_realign,
    read_preprocessed,
)
from rtbci.analysis.whole_brain.maps import FAMILY_WISE_ERROR, ActivationMap, image_of
from rtbci.analysis.whole_brain.normalising import Normaliser
from rtbci.analysis.whole_brain.options import WholeBrainOptions
from rtbci.analysis.whole_brain.runs import FmriRun
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, RtbciError, listing
from rtbci.messages import Json
from rtbci.scanner.confounds import MOTION_COLUMNS, outlier_columns
from rtbci.scanner.localizer import LEAST_VOLUMES
from rtbci.scanner.volume import SAME_PLACE_MM, VolumeImage

HIGH_PASS_SECONDS = 128.0  # SPM's
LEAST_BASELINE = 0.1  # the share of a run between its phases, if no phase is the rest
LEAST_OWN_VARIANCE = 0.05  # of a task's regressor, beyond what all the others explain


@dataclass(frozen=True)
class RunFit:
    """One task against rest in one run. The arrays are (i, j, k)."""

    effect: Floats
    variance: Floats
    freedom: int
    brain: Mask
    affine: Floats
    space: str
    background: Floats | None


def participant_maps(
    runs: Sequence[FmriRun], options: WholeBrainOptions, notes: list[str], failures: list[str]
) -> tuple[list[ActivationMap], list[Json]]:
    """Return a map for each run's name and task, and a row about each run that was used."""
    fits: dict[tuple[str, str], list[RunFit]] = defaultdict(list)
    references: list[VolumeImage] = []
    normaliser, rows = Normaliser(), []
    for run in runs:
        assert run.images
        try:
            if not (tasks := tasks_of(run, options)):
                notes.append(f"{run.origin} has no task to compare with rest.")
                continue
            if options.fmriprep:
                series = read_preprocessed(run, run.images, options.rest, notes)
            else:
                series = read_and_realign(run, run.images, options.rest, references, notes)
            for task, fit in fit_run(run, series, tasks, options):
                if options.mni and series.reference:
                    fit = _normalised(fit, normaliser, series.reference, run)
                fits[run.name, task].append(fit)
        except RtbciError as error:
            failures.append(str(error))
        except MemoryError:
            failures.append(
                f"{run.origin}: its images do not fit in memory. Close other programs, and try "
                "again."
            )
        else:
            left_out = int((~series.is_usable).sum())
            counts = {"skipped": run.skip, "volumes": len(series.times), "left_out": left_out}
            rows.append({"run": run.name, "origin": str(run.origin), **counts})
    maps = []
    for (name, task), own in fits.items():
        try:
            maps.append(fixed_effects(runs[0].participant, name, task, own))
        except InputError as error:
            failures.append(str(error))
    return maps, rows


def tasks_of(run: FmriRun, options: WholeBrainOptions) -> list[str]:
    """Return the run's tasks in lower case, and refuse a run that has nothing to compare with."""
    names = list(dict.fromkeys(phase.name.casefold() for phase in run.phases if phase.name))
    rest, wanted = options.rest.casefold(), list(map(str.casefold, options.tasks))
    tasks = [name for name in names if name != rest and (name in wanted or not wanted)]
    if tasks and rest not in names:
        span = max(each.onset + each.duration for each in run.phases) - run.phases[0].onset
        if sum(each.duration for each in run.phases) > (1 - LEAST_BASELINE) * span:
            raise InputError(
                f"{run.origin}: no phase is called '{options.rest}', and {listing(names)} fill the "
                "run. Name the rest with --rest."
            )
    return tasks


def _design(run: FmriRun, series: BoldSeries, rest: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the design matrix, and each phase's column.

    The baseline is whatever has no regressor, so every phase but rest gets one. Columns are
    numbered, since a phase could be called `constant`.
    """
    phases = [
        each
        for each in run.phases
        if each.name.casefold() not in ("", rest.casefold()) and each.onset < series.times[-1]
    ]
    names = dict.fromkeys(each.name.casefold() for each in phases)
    columns = {name: f"phase{number}" for number, name in enumerate(names)}
    events = pd.DataFrame(
        [(each.onset, each.duration, columns[each.name.casefold()]) for each in phases],
        columns=["onset", "duration", "trial_type"],
    )
    moves = dict(zip(MOTION_COLUMNS, series.motion.T, strict=True))
    confounds = {name: values for name, values in moves.items() if np.ptp(values) > 0}
    confounds |= outlier_columns(np.flatnonzero(~series.is_usable).tolist(), len(series.times))
    design = make_first_level_design_matrix(
        series.times,
        events if phases else None,
        hrf_model="spm + derivative + dispersion",
        high_pass=1 / HIGH_PASS_SECONDS,
        add_regs=pd.DataFrame(confounds) if confounds else None,
    )
    return design, columns


def fit_run(
    run: FmriRun, series: BoldSeries, tasks: list[str], options: WholeBrainOptions
) -> Iterator[tuple[str, RunFit]]:
    with warnings.catch_warnings(action="ignore"):  # of a singular design, which is judged below
        design, columns = _design(run, series, options.rest)
    freedom = len(design) - design.shape[1]
    if freedom < LEAST_VOLUMES / 2 or series.is_usable.mean() < 0.5:
        raise InputError(
            f"{run.origin}: {series.is_usable.sum()} of its {len(design)} volumes are there and "
            "free of head movements, which is too few for the model. Leave the run out."
        )
    for task in tasks:
        if task not in columns or _own_variance(design, columns[task]) < LEAST_OWN_VARIANCE:
            raise InputError(
                f"{run.origin}: '{task}' cannot be told from drift, head motion and the other "
                "phases. Choose other --tasks, or leave the run out."
            )
    mean = series.voxels.mean(axis=3)
    brain = series.brain & (mean > 0) & np.isfinite(mean) & (np.ptp(series.voxels, axis=3) > 0)
    if not brain.any():
        raise InputError(f"{run.images}: nothing in the brain varies. Check the images.")
    model = FirstLevelModel(
        mask_img=image_of(brain, series.affine),
        smoothing_fwhm=options.smoothing or None,
        reports=False,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*mask was given at masker creation")
        model.fit(image_of(series.voxels, series.affine), design_matrices=design)
    background = mean if series.space == SCANNER_SPACE else None
    for task in tasks:
        found = model.compute_contrast(columns[task], output_type="all")
        effect, variance = (found[key].get_fdata() for key in ("effect_size", "effect_variance"))
        yield (
            task,
            RunFit(effect, variance, freedom, brain, series.affine, series.space, background),
        )


def _own_variance(design: pd.DataFrame, column: str) -> float:
    own, others = design[column].to_numpy(), design.drop(columns=column).to_numpy()
    left = own - others @ np.linalg.lstsq(others, own)[0]
    return float(left.var() / own.var()) if own.var() else 0.0


def _normalised(
    fit: RunFit, normaliser: Normaliser, reference: VolumeImage, run: FmriRun
) -> RunFit:
    try:
        (effect, variance), brain = normaliser([fit.effect, fit.variance], fit.brain, reference)
    except InputError as error:
        raise InputError(f"{run.images}: {error}") from error
    moved = replace(fit, effect=effect, variance=variance, brain=brain, background=None)
    return replace(moved, affine=normaliser.affine, space=normaliser.space)


def fixed_effects(participant: str, run: str, task: str, fits: list[RunFit]) -> ActivationMap:
    first = fits[0]
    if any(
        (fit.space, fit.brain.shape) != (first.space, first.brain.shape)
        or not np.allclose(fit.affine, first.affine, rtol=0, atol=SAME_PLACE_MM)
        for fit in fits
    ):
        raise InputError(
            f"participant {participant}: the runs called '{run}' have different slices. Add --mni, "
            "or analyse each session apart."
        )
    brain = np.logical_and.reduce([fit.brain for fit in fits])
    effect, _, _, z = compute_fixed_effects(
        [image_of(fit.effect, first.affine) for fit in fits],
        [image_of(fit.variance, first.affine) for fit in fits],
        image_of(brain, first.affine),
        dofs=[fit.freedom for fit in fits],
    )
    return ActivationMap(
        participant,
        run,
        task,
        count=len(fits),
        statistic=z.get_fdata(),
        effect=effect.get_fdata(),
        threshold=float(norm.isf(FAMILY_WISE_ERROR / brain.sum())),  # Bonferroni's
        brain=brain,
        affine=first.affine,
        space=first.space,
        background=first.background,
    )
