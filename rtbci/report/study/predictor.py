"""Whether the sensorimotor rhythm at rest foretold who would perform well."""

from dataclasses import asdict

from rtbci.analysis.groups.correlation import correlate
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.resting import (
    BAND_HZ,
    SETTLING_SECONDS,
    rest_phase,
    resting_rhythms,
    with_performance,
)
from rtbci.analysis.groups.within import lead_key
from rtbci.report.page import Part, Section
from rtbci.report.study.scatter import TOO_FEW, correlation_text, scatter_chart
from rtbci.report.study.topic import Topic
from rtbci.results.verdict import Finding
from rtbci.wording import band_text, joined

_TITLE = "Resting rhythm"
_RHYTHM = "resting sensorimotor rhythm"


def predictor(sample: Sample) -> Topic:
    phase, key = rest_phase(sample), lead_key(sample)
    if sample.is_blinded or key is None:  # the figure has each participant's result
        return Topic(Section(_TITLE, []))
    if not (rhythms := resting_rhythms(sample, phase)):
        lacking = f"No first session has a run with enough EEG near C3 or C4 in “{phase}”."
        return Topic(Section(_TITLE, [lacking] if sample.statements.rest else []))
    measure, pairs = sample.measures[key], with_performance(sample, rhythms, key)
    channels = joined(dict.fromkeys(name for each in rhythms.values() for name in each.channels))
    parts: list[Part] = [
        f"The rhythm is the height of the spectrum's peak in {band_text(BAND_HZ)} above its 1/f "
        f"background, averaged over {channels}. It is measured in the phase “{phase}”, less its "
        f"first {SETTLING_SECONDS:g} s, of the first run that has enough: for {len(rhythms)} of "
        f"{len(sample.analysed)} participants. Performance is the mean of their later runs. The "
        "test is exploratory. Visual alpha reaches these electrodes too, and a measure of the same "
        "rhythm can go with it without any learning."
    ]
    later, findings = f"{measure.title} in later runs", []
    if found := correlate(pairs):
        text = correlation_text(found, _RHYTHM, later, len(pairs), 1)
        numbers = {"measure": key, **asdict(found)}
        findings.append(Finding("resting_rhythm", text, found.is_significant, numbers))
    else:
        text = f"Its relation to {later} is not tested: {TOO_FEW}."
    across, up = f"{_RHYTHM} (dB above the background)", f"{later} ({measure.unit})"
    has_points = any(pairs.values())
    parts.append(scatter_chart("resting-rhythm", text, pairs, across, up) if has_points else text)
    return Topic(Section(_TITLE, parts), findings)
