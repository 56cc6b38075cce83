"""Cuts trials: average-referenced, band-passed without phase shift, and made analytic.

The analytic signal, from the Hilbert transform, is complex. Its angle is the rhythm's phase, which
PLV and wPLI compare between channels.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.signal import hilbert, sosfiltfilt

from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.runs import LoadedPhase, LoadedRun
from rtbci.analysis.validation import TrialDesign, design_of, in_mixed_runs
from rtbci.decoding.classifier import Labels
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.dsp.filters import band_pass
from rtbci.dsp.synchrony import Analytic
from rtbci.errors import InputError, listing

FEWEST_CHANNELS = 4
FEWEST_TRIALS = 5  # of each class: one for each fold
MOST_VALUES = 20_000_000  # trials × channels², and a fifth of trials × channels × samples
MARGIN = 15  # seconds × bandwidth, filtered on each side of a trial so that ringing stays outside
OVERRUN_SECONDS = 0.05  # markers jitter by about this much


@dataclass(frozen=True)
class ConnectivityTrials:
    signals: Analytic  # (trials, channels, samples); the real part is the filtered EEG in µV
    classes: Labels  # each trial's place in `ConnectivityOptions.classes`
    runs: tuple[str, ...]  # each trial's run
    onsets: tuple[float, ...]  # of each trial's phase, in its run
    channels: tuple[str, ...]
    rate: float
    design: TrialDesign
    notes: tuple[str, ...]


CuedPhase = tuple[LoadedRun, LoadedPhase, int]  # with its class


def find_cues(runs: Sequence[LoadedRun], options: ConnectivityOptions) -> list[CuedPhase]:
    """Return the phases of the two classes, or say why these runs cannot be analysed."""
    channels, rate = len(runs[0].labels), runs[0].rate
    if channels < FEWEST_CHANNELS:
        raise InputError(
            f"{runs[0].origin} has {channels} usable EEG channel(s) for this analysis: "
            f"{listing(runs[0].labels)}. Connectivity needs a recording with {FEWEST_CHANNELS}."
        )
    if options.band[1] >= rate / 2:
        raise InputError(
            f"--band reaches {options.band[1]:g} Hz, but {runs[0].origin} is analysed at "
            f"{rate:g} Hz and so only below {rate / 2:g} Hz. Lower the band."
        )
    numbers = {name.casefold(): number for number, name in enumerate(options.classes)}
    cues = [
        (run, phase, numbers[phase.name.casefold()])
        for run in runs
        for phase in run.phases
        if phase.name.casefold() in numbers
    ]
    found = {number for _, _, number in cues}
    if missing := [name for number, name in enumerate(options.classes) if number not in found]:
        names = sorted({phase.name for run in runs for phase in run.phases})
        raise InputError(
            f"no phase is called {' or '.join(missing)} in {listing(run.origin for run in runs)}. "
            f"The phases are: {listing(names)}. Name them with --markers, like T1=left,T2=right, "
            "or choose two with --classes."
        )
    samples = (options.window[1] - options.window[0]) * rate
    if len(cues) * channels * max(channels, samples / 5) > MOST_VALUES:
        raise InputError(
            f"{len(cues)} trials of {channels} channels and {samples:.0f} samples are too much to "
            "pool. Choose fewer with --runs, or shorten --window."
        )
    return cues


def cut_trials(runs: Sequence[LoadedRun], options: ConnectivityOptions) -> ConnectivityTrials:
    """Cut the trials of runs that have one rate and the same channels."""
    kept: list[tuple[CuedPhase, Analytic]] = []
    left_out: Counter[tuple[str, str]] = Counter()
    seen: set[int] = set()
    onsets: defaultdict[int, list[float]] = defaultdict(list)  # of each run's kept trials
    least_apart = options.window[1] - options.window[0] - OVERRUN_SECONDS
    for cue in find_cues(runs, options):
        run, phase, _ = cue
        trial = cut_trial(run, phase.onset, options)
        if trial is None:
            left_out[run.origin, "that touch a gap or an end of the recording"] += 1
        elif trial.real.var(axis=1).min() <= FLAT_VARIANCE:
            left_out[run.origin, "in which a channel does not differ from the average"] += 1
        elif (content := hash(trial.tobytes())) in seen:  # it could be trained and tested on
            left_out[run.origin, "that are copies of earlier ones"] += 1
        elif any(abs(phase.onset - other) < least_apart for other in onsets[id(run)]):  # likewise
            left_out[run.origin, "whose window overlaps another's (shorten --window)"] += 1
        else:
            seen.add(content)
            onsets[id(run)].append(phase.onset)
            kept.append((cue, trial))
    notes = [f"{origin}: left out {n} trial(s) {why}." for (origin, why), n in left_out.items()]
    places = {id(run): place for place, run in enumerate(runs)}
    numbers = np.array([places[id(run)] for (run, _, _), _ in kept], np.intp)
    classes = np.array([number for (_, _, number), _ in kept], int)
    _check_counts(np.bincount(classes, minlength=2).tolist(), options, notes)
    origins = [run.origin for run in runs]
    is_mixed = in_mixed_runs(classes == 1, numbers, origins, options.classes, notes)
    kept, classes = list(compress(kept, is_mixed)), classes[is_mixed]
    cues = [cue for cue, _ in kept]
    try:
        design = design_of(classes == 1, numbers[is_mixed], notes)
    except InputError as error:
        raise InputError(f"{listing(origins)}: {error}") from error
    if short := sum(phase.duration + OVERRUN_SECONDS < options.window[1] for _, phase, _ in cues):
        notes.append(
            f"In {short} trial(s), which are kept, the window runs on past the end of the phase. "
            "If the task had ended by then, shorten --window."
        )
    return ConnectivityTrials(
        np.array([trial for _, trial in kept]),
        classes,
        tuple(run.name for run, _, _ in cues),
        tuple(phase.onset for _, phase, _ in cues),
        runs[0].labels,
        runs[0].rate,
        design,
        tuple(notes),
    )


def cut_trial(run: LoadedRun, onset: float, options: ConnectivityOptions) -> Analytic | None:
    (low, high), (start, stop) = options.band, options.window
    first, length = round((onset + start) * run.rate), round((stop - start) * run.rate)
    part = next((p for p in run.usable_parts() if p.start <= first <= p.stop - length), None)
    if part is None:
        return None
    margin = round(MARGIN / min(high - low, low) * run.rate)
    lead = min(margin, first - part.start)
    eeg = run.eeg[:, first - lead : min(first + length + margin, part.stop)]
    filtered = sosfiltfilt(
        band_pass(options.band, run.rate), eeg - eeg.mean(axis=0), padlen=min(margin, length - 1)
    )
    return np.array(hilbert(filtered)[:, lead : lead + length])


def _check_counts(
    counts: Sequence[int], options: ConnectivityOptions, notes: Sequence[str]
) -> None:
    if min(counts) < FEWEST_TRIALS:
        have = " and ".join(f"{n} {name}" for n, name in zip(counts, options.classes, strict=True))
        problem = (
            f"there are {have} usable trials, and cross-validation needs {FEWEST_TRIALS} of each. "
            "Give more of the participant's runs, or check --window."
        )
        raise InputError(" ".join([problem, *notes]))
