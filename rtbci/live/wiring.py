"""Connects a rig's sources and display for a protocol."""

from contextlib import ExitStack
from dataclasses import dataclass

from rtbci.core.engine import Engine
from rtbci.live.outlets import Outlets
from rtbci.lsl import silence_log, stay_on_this_computer
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.rig import Rig
from rtbci.sources.amplifier import Amplifier
from rtbci.sources.base import RoiSource, Wiring


@dataclass(frozen=True)
class Inputs:
    amplifier: Amplifier
    rois: dict[str, RoiSource]
    outlets: Outlets


def connect(protocol: Protocol, rig: Rig, cleanup: ExitStack) -> Inputs:
    """Open every input, and make sure that the protocol's signals can be computed from them."""
    sources = {name: rig.source_of(protocol, name) for name in protocol.inputs}
    eeg = rig.eeg_source_of(protocol)
    if eeg.source == "simulator":
        stay_on_this_computer()
    silence_log()
    outlets = Outlets(protocol, rig)
    cleanup.callback(outlets.close)

    def wiring(name: str) -> Wiring:
        return Wiring(f"rig '{rig.name}', input '{name}'", outlets.markers_id, cleanup)

    rois = {n: sources[n].open_roi(wiring(n), roi) for n, roi in protocol.roi_inputs.items()}
    amplifier = Amplifier(eeg.open_eeg(wiring(protocol.eeg_input)), eeg)
    Engine(protocol, make_plan(protocol, "", 0)[0], amplifier.info)
    return Inputs(amplifier, rois, outlets)
