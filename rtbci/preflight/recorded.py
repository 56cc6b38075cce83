"""Judges a recording as `rtbci check` judges a stream, for `info` and `replay`."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from rtbci.files.recording import Recording
from rtbci.messages import EegInfo, Marker
from rtbci.preflight.findings import Finding
from rtbci.preflight.quality import ChannelQuality, channel_quality, to_microvolts
from rtbci.preflight.recorded_times import (
    check_counters,
    check_joins,
    check_marker_times,
    check_stamps,
)
from rtbci.preflight.signal import check_electrodes, check_names, check_signal

STRETCHES = 5
STRETCH_SECONDS = 4.0
# These say that the file is not what it is read as. The others are about the electrodes' contact.
MISREADINGS = {"amplitude", "columns", "rate", "clock", "counter"}


def check_recording(
    recording: Recording,
    info: EegInfo,
    markers: Sequence[Marker],
    *,
    rate_is_given: bool,
    rig_states_unit: bool,
) -> list[Finding]:
    """Return what is amiss. `info` describes the recording as the rig corrects it."""
    if recording.samples == 0:
        return []
    findings = [
        *check_stamps(recording, rate_is_given),
        *check_marker_times(recording, markers),
        *check_joins(recording),
        *check_counters(recording, info),
        *([check_names(info)] if any(info.labels) else []),
        *_check_signal(recording, info, rig_states_unit),
    ]
    return [finding for finding in findings if finding.level != "ok"]


def _check_signal(recording: Recording, info: EegInfo, rig_states_unit: bool) -> list[Finding]:
    """Judge the stretch of median amplitude, since a file may begin with padding or settling."""
    length = min(recording.samples, round(STRETCH_SECONDS * info.rate))
    if length < info.rate or not any(info.is_eeg):
        return []
    starts = np.unique(np.linspace(0, recording.samples - length, STRETCHES).astype(int)).tolist()
    stretches = [
        to_microvolts([recording.read(start, start + length).data], info) for start in starts
    ]
    measured = [(channel_quality(each, info), each) for each in stretches]
    measured.sort(key=lambda pair: _typical_amplitude(pair[0], info))
    quality, microvolts = measured[len(measured) // 2]
    # Most text formats have no place for a unit, so only an unlikely amplitude is worth a word.
    findings = check_signal(quality, info, (), rig_states_unit, asks_for_unit=False)
    return [
        replace(each, level="warning") if each.level == "failure" else each
        for each in [*findings, *check_electrodes(microvolts, info)]
    ]


def _typical_amplitude(quality: Sequence[ChannelQuality], info: EegInfo) -> float:
    pairs = zip(quality, info.is_eeg, strict=True)
    return median(
        [each.amplitude_uv for each, is_eeg in pairs if is_eeg and not each.is_dead] or [0]
    )
