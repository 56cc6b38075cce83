"""Checks an amplifier's first seconds before a session: channels, rate, clock and signal."""

from rtbci.arrays import Floats
from rtbci.core.engine import columns_needed
from rtbci.errors import InputError, listing
from rtbci.models import Model
from rtbci.preflight.clocks import check_clock, check_rate, measure_rate
from rtbci.preflight.findings import Finding
from rtbci.preflight.quality import ChannelQuality, channel_quality, to_microvolts
from rtbci.preflight.region_filters import RegionFilters, check_regions, seconds_needed
from rtbci.preflight.signal import check_electrodes, check_names, check_signal, without_dead
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.sources.eeg.amplifier import Amplifier

SECOND_TRY_SECONDS = 3.0


def examine(
    protocol: Protocol, amplifier: Amplifier, rig_states_unit: bool, supply: RegionFilters
) -> tuple[list[Finding], list[ChannelQuality], dict[str, Model]]:
    """Judge what the amplifier has received, and take its dead channels out of its EEG.

    Also return the source filters for the channels that remain.
    """
    rate, quality = _measure(amplifier)
    if rate.level == "failure" or not any(without_dead(amplifier.info, quality).is_eeg):
        # One dropout or a slow start looks like a real fault, so listen once more.
        amplifier.listen(max(SECOND_TRY_SECONDS, seconds_needed(protocol)))
        rate, quality = _measure(amplifier)
    info = amplifier.info
    try:
        filters = supply.filters(without_dead(info, quality), _microvolts(amplifier))
    except InputError as error:
        filters, needed = {}, set[int]()
        channels = Finding("regions", "failure", str(error), is_wrong_input=True)
    else:
        channels, needed = _check_needed(protocol, amplifier, filters)
    signal = check_signal(quality, info, needed, rig_states_unit)
    signal += check_electrodes(_microvolts(amplifier), info)
    amplifier.info = without_dead(info, quality)
    if channels.check != "regions" and amplifier.info != info and any(amplifier.info.is_eeg):
        channels, _ = _check_needed(protocol, amplifier, filters)  # the rest must still be enough
    findings = [channels, check_names(info), rate, clock_finding(amplifier), *signal]
    return findings + check_regions(filters, amplifier.info), quality, filters


def clock_finding(amplifier: Amplifier) -> Finding:
    offset, correction = amplifier.first_offset, amplifier.correction
    return check_clock(amplifier.info, offset, correction, amplifier.typical_age, amplifier.counter)


def _microvolts(amplifier: Amplifier) -> Floats:
    return to_microvolts((samples.data for _, samples in amplifier.received), amplifier.info)


def _measure(amplifier: Amplifier) -> tuple[Finding, list[ChannelQuality]]:
    received, info = amplifier.received, amplifier.info
    return check_rate(measure_rate(received), info), channel_quality(_microvolts(amplifier), info)


def _check_needed(
    protocol: Protocol, amplifier: Amplifier, filters: dict[str, Model]
) -> tuple[Finding, set[int]]:
    info = amplifier.info
    try:
        needed = columns_needed(protocol, make_plan(protocol, "", 0), info, filters)
    except InputError as error:
        return Finding("channels", "failure", str(error), is_wrong_input=True), set()
    names = listing(info.labels[column] for column in sorted(needed)) if needed else "any EEG"
    return Finding("channels", "ok", f"{info.name} has what the protocol needs: {names}"), needed
