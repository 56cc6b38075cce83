"""Opens a rig's sources and outlets for a protocol, and checks the EEG."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from rtbci.live.checks.amplifier import examine
from rtbci.live.sampled import SampledStream, examine_inputs, open_amplifiers
from rtbci.lsl import silence_log, stay_on_this_computer
from rtbci.models import Model
from rtbci.outputs.lsl_outlets import Outlets
from rtbci.preflight.findings import Finding, enforce
from rtbci.preflight.quality import ChannelQuality
from rtbci.preflight.region_filters import RegionFilters, seconds_needed
from rtbci.protocol.load import Protocol
from rtbci.protocol.rois import check_without_realignment
from rtbci.rig import Rig
from rtbci.sources.base import RoiRequest, RoiSource, SourceContext
from rtbci.sources.eeg.amplifier import LISTEN_SECONDS, Amplifier
from rtbci.sources.fmri.checked import CheckedRoi

CLOCK_SECONDS = 0.2  # to listen to the clock, in a session without EEG


@dataclass(frozen=True)
class Inputs:
    """What stays open for a whole session, and what the checks before it found."""

    amplifier: Amplifier
    rois: dict[str, RoiSource]
    outlets: Outlets
    findings: list[Finding]  # of the preflight
    quality: list[ChannelQuality]
    source_filters: dict[str, Model]  # for this amplifier as it is today
    streams: list[SampledStream]  # the inputs such as EMG that are not columns of the EEG


def connect(protocol: Protocol, rig: Rig, cleanup: ExitStack, folder: Path | None = None) -> Inputs:
    """Open every input, and do the preflight. Its warnings go to the amplifier's."""
    inputs = open_inputs(protocol, rig, cleanup, LISTEN_SECONDS, folder)
    inputs.amplifier.warnings += enforce(inputs.findings)
    return inputs


def open_inputs(
    protocol: Protocol, rig: Rig, cleanup: ExitStack, seconds: float, folder: Path | None = None
) -> Inputs:
    """Open every input, and judge `seconds` of the EEG. The caller acts on the findings."""
    eeg = rig.eeg_source_of(protocol)
    roi_sources = {name: rig.roi_source_of(protocol, name) for name in protocol.roi_inputs}
    supply, seconds = RegionFilters(protocol), max(seconds, seconds_needed(protocol))
    drivers = [eeg] if protocol.has_eeg else [*roi_sources.values()]
    if any(source.is_simulated for source in drivers):
        stay_on_this_computer()
    silence_log()
    outlets = Outlets(protocol, rig.trigger_box, rig.name)
    cleanup.callback(outlets.close)

    def context(name: str) -> SourceContext:
        where, kind = f"rig '{rig.name}', input '{name}'", protocol.inputs[name].kind
        return SourceContext(where, outlets.markers_id, cleanup, kind, folder)

    rois: dict[str, RoiSource] = {}
    for name, roi in protocol.roi_inputs.items():
        request = RoiRequest(roi.channels, roi.tr)
        source = roi_sources[name].open_roi(context(name), request)
        rois[name] = CheckedRoi(source, request, context(name).where)
        if not rois[name].gives_realignment:
            check_without_realignment(protocol, name, context(name).where)
    if not protocol.has_eeg:
        clock = eeg.open_eeg(
            SourceContext(f"rig '{rig.name}', trigger", outlets.markers_id, cleanup)
        )
        return Inputs(Amplifier(clock, eeg, CLOCK_SECONDS), rois, outlets, [], [], {}, [])
    amplifier, streams = open_amplifiers(protocol, rig, context, seconds)
    findings, quality, filters = examine(protocol, amplifier, eeg.unit is not None, supply)
    findings += examine_inputs(protocol, rig, amplifier, streams)
    return Inputs(amplifier, rois, outlets, findings, quality, filters, streams)
