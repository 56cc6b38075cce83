"""Checks an input such as EMG before a session or a replay: its unit, its signal and its bands."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, SampledInfo
from rtbci.preflight.findings import Finding
from rtbci.protocol.load import Protocol
from rtbci.protocol.sampled import describe_input
from rtbci.signals.base import Context
from rtbci.watch.sampled import FLAT_UV, NO_NUMBER, faults_of

IMPOSSIBLE_UV = 50_000.0  # from one sample to the next: ten times a strong contraction
_STATE_UNIT = "uV, mV, V, or a step such as 0.1 uV"


def check_input(
    protocol: Protocol,
    other: SampledInfo,
    eeg: EegInfo,
    chunks: Iterable[NDArray[Any]],
    rig_states_unit: bool,
) -> list[Finding]:
    """Judge an input by the first chunks of the stream or file that holds it."""
    info, wanted = describe_input(other, eeg), protocol.sampled_inputs[other.name]
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.concatenate(list(chunks)).take(other.columns, axis=1) * np.array(info.scales)
    channels = [each[np.abs(each) < LARGEST_SAMPLE] for each in samples.T]
    where = f"input '{other.name}'"
    how = info.name if other.stream else f"columns of {info.name}"
    found = f"{where} is {listing(other.channels)} at {info.rate:g} Hz, from {how}"
    findings = [Finding(other.kind, "ok", found)]
    if wanted.is_voltage:
        findings += _check_unit(where, other.kind, channels, info, rig_states_unit)
    faults = [
        f"{cause} on {name}"
        for name, each in zip(other.channels, channels, strict=True)
        if (cause := _fault(each, wanted.is_voltage, wanted.may_be_flat))
    ]
    if faults and all(each.level != "failure" for each in findings):
        way_out = "" if wanted.is_voltage else ", or give the input `may_be_flat: true`"
        text = f"{where} has {listing(faults)}. Check the sensor and its lead{way_out}."
        findings.append(Finding(other.kind, "failure", text))
    cut_bands = _warnings_of_signals(protocol, other, eeg)
    return findings + [Finding(other.kind, "warning", text) for text in cut_bands]


def _fault(samples: Floats, is_voltage: bool, may_be_flat: bool) -> str:
    if not len(samples):
        return NO_NUMBER
    return "" if may_be_flat else faults_of(samples[:, None], is_voltage).get(0, "")


def _check_unit(
    where: str, check: str, channels: list[Floats], info: EegInfo, rig_states_unit: bool
) -> list[Finding]:
    # Steps between samples leave out an electrode's offset and drift, which can be any size.
    steps = (np.abs(np.diff(each)) for each in channels)
    sizes = [float(np.median(each)) for each in steps if len(each) and np.median(each) > 0]
    if not sizes:
        return []
    size = float(np.median(sizes))
    found = (
        f"successive samples differ by {size:.3g} µV, if a raw value of 1 is {info.scales[0]:g} µV"
    )
    way_out = f"State the true `unit` of the rig's {where}: {_STATE_UNIT}."
    if not FLAT_UV / 4 < size < IMPOSSIBLE_UV:
        text = f"{where}: {found}. No {check.upper()} is like that. {way_out}"
        return [Finding(check, "warning" if rig_states_unit else "failure", text, True)]
    if not (info.has_unit or rig_states_unit):
        return [Finding(check, "warning", f"{where} states no unit, and {found}. {way_out}")]
    return []


def _warnings_of_signals(protocol: Protocol, other: SampledInfo, eeg: EegInfo) -> list[str]:
    warnings: list[str] = []
    for name, settings in protocol.signals.items():
        if protocol.input_of(name) == other.name:
            context = Context(
                name,
                eeg,
                protocol.update_rate,
                input_name=other.name,
                sampled=describe_input(other, eeg),
                report_warning=warnings.append,
            )
            with suppress(InputError):  # building the engine reports it
                settings.build(context)
    return warnings
