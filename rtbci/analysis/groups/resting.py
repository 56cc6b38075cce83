"""The sensorimotor rhythm at rest, as a predictor of later performance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.analysis.groups.correlation import Pairs, pairs_of
from rtbci.analysis.groups.curves import member_value
from rtbci.analysis.groups.members import Member, Sample
from rtbci.analysis.learning.records import RunRecord
from rtbci.dsp.spectral_peak import background_range, find_peak
from rtbci.errors import InputError, suggest
from rtbci.protocol.plan import make_plan
from rtbci.recording.reader import JournalReader
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.reading import feed
from rtbci.results.confounds.trials import Stretch
from rtbci.study.statements import STATEMENTS_NAME

BAND_HZ = (8.0, 15.0)
SETTLING_SECONDS = 1.0  # the rhythm rebounds after a trial
LEAST_FRAMES = 40  # of 1 s, four a second


@dataclass(frozen=True)
class RestingRhythm:
    place: tuple[str, int]  # of the run that it was measured in
    decibels: float
    channels: tuple[str, ...]


def rest_phase(sample: Sample) -> str:
    """Return the name of the phase that is rest."""
    if (name := sample.statements.rest) is None:
        return "rest"
    plans = (make_plan(protocol, "1", 0) for protocol in sample.protocols.values())
    names = sorted({phase.name for plan in plans for run in plan for phase in run.phases})
    if name not in names:
        raise InputError(
            f"{STATEMENTS_NAME}: rest: no phase is called '{name}'. {suggest(name, names)}"
        )
    return name


def resting_rhythms(sample: Sample, phase: str) -> dict[str, RestingRhythm]:
    """Measure each participant in the first run of the first session that has enough rest."""
    first_session, found = next(iter(sample.protocols), None), {}
    for member in sample.analysed:
        for place in sorted(place for place in member.runs if place[0] == first_session):
            decibels, channels = _measure(member.runs[place], phase)
            if channels:
                found[member.id] = RestingRhythm(place, decibels, channels)
                break
    return found


def with_performance(sample: Sample, rhythms: dict[str, RestingRhythm], key: str) -> Pairs:
    """Pair each rhythm with a measure's mean in the later runs, so that the two share no EEG."""

    def later_mean(member: Member) -> float:
        session, measured = rhythms[member.id].place
        runs = {at: run for at, run in member.runs.items() if at[0] != session or at[1] > measured}
        return member_value(replace(member, runs=runs), sample.measures[key].value)

    groups = {name: [m for m in each if m.id in rhythms] for name, each in sample.groups.items()}
    return pairs_of(groups, lambda member: rhythms[member.id].decibels, later_mean)


def rhythm_height(maker: FrameMaker, rests: Sequence[Stretch]) -> tuple[float, tuple[str, ...]]:
    """Return the peak's dB above the 1/f background, averaged over the electrodes that are named.

    These are the nearest to C3 and C4, if they have enough EEG. The spectrum is the median over
    the frames, so that artefacts count little.
    """
    frames, (low, high) = maker.frames(), background_range(BAND_HZ)
    is_rest = np.zeros(len(frames.spectra), dtype=bool)
    for rest in rests:
        is_rest[frames.within(rest.start + SETTLING_SECONDS, rest.stop)] = True
    is_fitted = (frames.frequencies >= low) & (frames.frequencies <= high)
    heights = {}
    for index, place in enumerate(maker.drawn if any(maker.sites.hands) else ()):
        spectra = frames.spectra[is_rest, index][:, is_fitted]
        spectra = spectra[np.isfinite(spectra).all(axis=1)]
        if len(spectra) >= LEAST_FRAMES:
            power = 10 ** (np.median(spectra, axis=0).astype(float) / 10)
            peak = find_peak(frames.frequencies[is_fitted], power, BAND_HZ, len(spectra) // 2, 1)
            heights[maker.sites.labels[place]] = 10 * math.log10(peak.height)
    return float(np.mean(list(heights.values()))) if heights else math.nan, tuple(heights)


def _measure(record: RunRecord, phase: str) -> tuple[float, tuple[str, ...]]:
    planned = record.header.run.phases if record.header.run else ()
    has_rest = any(each.name == phase and each.duration > SETTLING_SECONDS for each in planned)
    if not has_rest or record.header.eeg.is_clock:
        return math.nan, ()
    maker = FrameMaker(record.header.eeg)
    phases, _ = feed(JournalReader(record.folder), maker)
    return rhythm_height(maker, [each for each in phases if each.name == phase])
