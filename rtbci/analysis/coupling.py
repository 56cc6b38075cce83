"""Whether an EEG rhythm and an ROI's BOLD signal rise and fall together, beyond the task.

This is `rtbci analyse coupling`. The log band power of each volume is convolved with the
haemodynamic response, and correlated with each ROI. Two signals that both follow the task correlate
without being coupled, so the test is made after removing from both whatever is locked to the
phases, as well as drift and head motion.

Both series are autocorrelated, and a textbook p-value would be far too small. So they are
prewhitened, and the null is the same correlation with the EEG's series shifted round the run, which
keeps what autocorrelation is left.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from rtbci.analysis.activation.bold import slow_cosines
from rtbci.analysis.activation.laterality import choose_derivations
from rtbci.analysis.activation.options import check_band
from rtbci.analysis.runs import LoadedRun, RoiSeries
from rtbci.arrays import Floats, Mask
from rtbci.channels import channel_key
from rtbci.dsp.spectrum import Periodogram
from rtbci.errors import InputError, listing, suggest
from rtbci.messages import Json
from rtbci.results.estimates import holm, mean_of
from rtbci.scanner.glm import task_response

RESPONSE_SECONDS = 32.0
LOCKED_SECONDS = 16.0  # after a phase's end, for which the BOLD signal still follows it
SHORTEST_WINDOW_SECONDS = 1.0
LEAST_FREEDOM = 40  # volumes beyond the regressors; with fewer shifts, p could hardly reach 0.05
DRAWS = 2000

Pair = tuple[str, str]  # an EEG derivation and an ROI


@dataclass(frozen=True)
class Options:
    band: tuple[float, float] = (8.0, 12.0)
    channels: Sequence[str] = ()  # none means the derivations of the EEG laterality
    seed: int = 0

    def __post_init__(self) -> None:
        check_band(self.band)


@dataclass(frozen=True)
class Correlations:
    """Of one run. The arrays end in (derivations, ROIs)."""

    pairs: list[Pair]
    volumes: int
    with_task: Floats
    by_shift: Floats  # (volumes, …): beyond the task, and the first is not shifted


def analyse(runs: Sequence[LoadedRun], options: Options) -> Json:
    """Return each pair's mean correlation over the runs, with p corrected for all pairs."""
    found: list[tuple[LoadedRun, Correlations]] = []
    notes = []
    for run in runs:
        try:
            own = _correlations(run, options)
        except InputError as error:
            notes.append(str(error))
            continue
        if found and own.pairs != found[0][1].pairs:
            notes.append(
                f"{run.origin}: its channels or ROIs are not those of the first run, so it is "
                "left out."
            )
        else:
            found.append((run, own))
    if not found:
        raise InputError("\n".join(notes))
    rng, each_run = np.random.default_rng(options.seed), [own for _, own in found]
    weights = [own.volumes for own in each_run]
    with_task = np.average([own.with_task for own in each_run], 0, weights).ravel()
    observed = np.average([own.by_shift[0] for own in each_run], 0, weights).ravel()
    drawn = [own.by_shift[rng.integers(own.volumes, size=DRAWS)] for own in each_run]
    largest = np.abs(np.average(drawn, 0, weights)).max(axis=(1, 2))
    pairs = [
        {"eeg": eeg, "roi": roi, "r_with_task": whole, "r": r}
        | {"p": (1 + np.sum(largest >= abs(r) - 1e-12)) / (1 + DRAWS)}
        for (eeg, roi), whole, r in zip(each_run[0].pairs, with_task, observed, strict=True)
    ]
    by_run = [
        {"run": run.name, "session": run.session, "volumes": own.volumes}
        | {"r": own.by_shift[0].ravel()}
        for run, own in found
    ]
    return {"pairs": pairs, "chance": np.quantile(largest, 0.95), "runs": by_run, "notes": notes}


def combine(found: Mapping[str, Json], arms: Mapping[str, str], options: Options) -> Json:
    """Test each pair's Fisher z over the participants, with Holm's correction for the pairs."""
    values: dict[Pair, list[float]] = {}
    for result in found.values():
        for pair in result["pairs"]:
            values.setdefault((pair["eeg"], pair["roi"]), []).append(pair["r"])
    means = {
        pair: mean_of(np.arctanh(np.clip(own, -0.999, 0.999)).tolist())
        for pair, own in values.items()
    }
    tested = [pair for pair, own in values.items() if len(own) > 2]
    corrected = dict(zip(tested, holm([means[pair].p_value for pair in tested]), strict=True))
    pairs = [
        {"eeg": pair[0], "roi": pair[1], "values": values[pair], "p": corrected.get(pair)}
        | {"r": np.tanh(mean.value), "low": np.tanh(mean.low), "high": np.tanh(mean.high)}
        for pair, mean in means.items()
    ]
    return {"pairs": pairs}


def _correlations(run: LoadedRun, options: Options) -> Correlations:
    if not run.rois:
        raise InputError(f"{run.origin} has no ROI values. Give runs of EEG with fMRI.")
    roi = next(iter(run.rois.values()))
    if options.band[1] >= run.rate / 2:
        raise InputError(f"{run.origin}: --band must end below {run.rate / 2:g} Hz. Lower it.")
    traces = _derivations(run, options.channels)
    power = _log_powers(np.array(list(traces.values())), run.rate, roi, options.band)
    # An ROI without any value must not cost the others their volumes.
    has_values = np.isfinite(roi.values).any(axis=0)
    values = roi.values[:, has_values]
    is_known = np.isfinite(power).all(axis=1) & np.isfinite(values).all(axis=1)
    is_intensity = ~(values < 0).any(axis=0) & ((values > 0).sum(axis=0) > len(values) / 2)
    is_known &= (values[:, is_intensity] != 0).all(axis=1)  # exporters send 0 when they fail
    nuisance = _nuisance(roi)[is_known]
    model = np.hstack([nuisance, _locked_to_phases(run, roi)[is_known]])
    basis = orth(model) if is_known.any() else model.T
    if is_known.sum() - basis.shape[1] < LEAST_FREEDOM:
        raise InputError(
            f"{run.origin}: {is_known.sum()} volumes have both usable EEG and ROI values, and "
            f"{basis.shape[1] + LEAST_FREEDOM} are needed. Give longer runs."
        )
    varies = np.ptp(values[is_known], axis=0) > 0
    if not varies.any():
        raise InputError(f"{run.origin}: its ROI values never change. Check their source.")
    names = np.array(roi.channels)[has_values][varies].tolist()
    eeg, bold = _convolved(power, roi.tr)[is_known], values[is_known][:, varies]
    drift = orth(nuisance)
    with_task = _residuals(eeg, drift).T @ _residuals(bold, drift)
    eeg, bold, model = _whitened((eeg, bold, model), _residuals(bold, basis), is_known)
    basis = orth(model)
    eeg, bold = _residuals(eeg, basis), _residuals(bold, basis)
    by_shift = [_residuals(np.roll(eeg, n, axis=0), basis).T @ bold for n in range(len(eeg))]
    pairs = [(derivation, name) for derivation in traces for name in names]
    return Correlations(pairs, len(eeg), with_task, np.array(by_shift))


def _derivations(run: LoadedRun, channels: Sequence[str]) -> dict[str, Floats]:
    rows = dict(zip(map(channel_key, run.labels), run.eeg, strict=True))
    for name in channels:
        if channel_key(name) not in rows:
            raise InputError(f"{run.origin} has no channel {name}. {suggest(name, run.labels)}")
    if not (chosen := [(name,) for name in channels] or choose_derivations(run.labels)):
        raise InputError(
            f"{run.origin} has no pair of channels over the hand areas. Name some of "
            f"{listing(run.labels)} with --channels."
        )
    return {
        " − ".join(names): rows[channel_key(names[0])]
        - sum(rows[channel_key(n)] for n in names[1:])
        for names in chosen
    }


def _log_powers(traces: Floats, rate: float, roi: RoiSeries, band: tuple[float, float]) -> Floats:
    """Return (volumes, traces): the log power around each volume's middle, or NaN."""
    length = round(max(roi.tr, SHORTEST_WINDOW_SECONDS) * rate)
    periodogram = Periodogram(band, rate, length)
    powers = np.full((len(roi.values), len(traces)), np.nan)
    for number in range(len(powers)):
        first = round((number + 0.5) * roi.tr * rate - length / 2)
        if 0 <= first <= traces.shape[1] - length:
            powers[number] = [periodogram(trace[first : first + length]) for trace in traces]
    return np.asarray(np.log(np.where(powers > 0, powers, np.nan)))


def _convolved(power: Floats, tr: float) -> Floats:
    """Return the BOLD signal that the power would cause. An unknown power counts as the mean."""
    response = task_response([(1, 1)], tr, np.arange(tr / 2, RESPONSE_SECONDS, tr))
    centred = np.nan_to_num(power - np.nanmean(power, axis=0))
    return np.column_stack([np.convolve(each, response)[: len(each)] for each in centred.T])


def _nuisance(roi: RoiSeries) -> Floats:
    """Return (volumes, regressors): the mean, slow cosines, and head motion if it is known."""
    drift = slow_cosines(len(roi.values), roi.tr)
    return drift if roi.motion is None else np.hstack([drift, np.nan_to_num(roi.motion)])


def _locked_to_phases(run: LoadedRun, roi: RoiSeries) -> Floats:
    """Return (volumes, regressors): one for each phase's name and each volume since its start.

    A canonical response would fit neither signal exactly, and what it left of the task in both
    would pass for coupling. These regressors fit a response of any shape.
    """
    count, columns = len(roi.values), dict[tuple[str, int], Floats]()
    for phase in run.phases:
        first = round(phase.onset / roi.tr)
        for lag in range(round((phase.duration + LOCKED_SECONDS) / roi.tr)):
            if 0 <= first + lag < count:
                columns.setdefault((phase.name, lag), np.zeros(count))[first + lag] = 1
    names = [phase.name for phase in run.phases]
    # A phase that comes once has no mean response to remove, only its level.
    kept = [values for (name, _), values in columns.items() if names.count(name) > 1]
    times = roi.tr * (np.arange(count) + 0.5)
    for phase in (each for each in run.phases if names.count(each.name) == 1):
        block = (phase.onset / roi.tr + 1, (phase.onset + phase.duration) / roi.tr)
        kept.append(task_response([block], roi.tr, times))
    return np.reshape(kept, (len(kept), count)).T


def _whitened(series: Sequence[Floats], noise: Floats, is_known: Mask) -> list[Floats]:
    """Filter each by x[n] − ρ x[n − 1], where ρ is the BOLD noise's autocorrelation at one volume.

    Slow waves would else decide the correlation, and a run holds too few of them for the shifts.
    The arrays have a row for each known volume. The first after a gap is only scaled.
    """
    follows = (np.diff(np.flatnonzero(is_known), prepend=-2) == 1)[:, None]
    rho = (follows * noise * np.roll(noise, 1, axis=0)).sum(axis=0).mean()
    return [
        np.where(follows, each - rho * np.roll(each, 1, axis=0), each * np.sqrt(1 - rho**2))
        for each in series
    ]


def _residuals(series: Floats, basis: Floats) -> Floats:
    """Remove an orthonormal basis from each column, and scale what is left to length 1."""
    left = series - basis @ (basis.T @ series)
    return np.asarray(left / np.maximum(np.linalg.norm(left, axis=0), 1e-300))
